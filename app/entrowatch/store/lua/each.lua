#!lua flags=no-writes
-- One reading command on many keys, in one round trip. KEYS: the keys. ARGV[1]: the command.
-- Returns each reply; '' where there is none.
local found = {}
for i, key in ipairs(KEYS) do found[i] = redis.call(ARGV[1], key) or '' end
return found
