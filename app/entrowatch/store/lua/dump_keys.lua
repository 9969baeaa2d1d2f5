#!lua flags=no-writes
-- Small keys of any type, all as of one moment. KEYS: the keys.
-- Returns for each the commands that would write it again, without the key; none if it expires.
local function each(command, items, width)
  local commands = {}
  for i = 1, #items, width do commands[#commands + 1] = {command, unpack(items, i, i + width - 1)} end
  return commands
end

local dump = {}
function dump.none() return {} end
function dump.string(key) return {{'SET', redis.call('GET', key)}} end
function dump.hash(key) return each('HSET', redis.call('HGETALL', key), 2) end
function dump.set(key) return each('SADD', redis.call('SMEMBERS', key), 1) end
function dump.list(key) return each('RPUSH', redis.call('LRANGE', key, 0, -1), 1) end
function dump.zset(key)
  local commands = each('ZADD', redis.call('ZRANGE', key, 0, -1, 'WITHSCORES'), 2)
  for _, command in ipairs(commands) do command[2], command[3] = command[3], command[2] end
  return commands
end
function dump.stream(key)
  local commands = {}
  for i, entry in ipairs(redis.call('XRANGE', key, '-', '+')) do
    commands[i] = {'XADD', entry[1], unpack(entry[2])}
  end
  return commands
end

local found = {}
for i, key in ipairs(KEYS) do
  found[i] = redis.call('PTTL', key) >= 0 and {} or dump[redis.call('TYPE', key).ok](key)
end
return found
