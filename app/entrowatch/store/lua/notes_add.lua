#!lua flags=allow-oom
-- Add a marker or a mute. It runs when Redis is full too: they are bounded, and needed most then.
-- KEYS: entries, their times, revision.
-- ARGV: a new revision, the id, the entry, its time, the most entries, and the time before which
--       the earliest entry may be dropped to make room.
-- Returns 0 if there is no room, else 1.
local id = ARGV[2]
if redis.call('HEXISTS', KEYS[1], id) == 0 and redis.call('HLEN', KEYS[1]) >= tonumber(ARGV[5]) then
  local earliest = redis.call('ZRANGE', KEYS[2], '-inf', '(' .. ARGV[6], 'BYSCORE', 'LIMIT', 0, 1)[1]
  if not earliest then return 0 end
  redis.call('HDEL', KEYS[1], earliest)
  redis.call('ZREM', KEYS[2], earliest)
end
redis.call('HSET', KEYS[1], id, ARGV[3])
redis.call('ZADD', KEYS[2], ARGV[4], id)
redis.call('SET', KEYS[3], ARGV[1])
return 1
