#!lua flags=allow-oom
-- Remove a marker or a mute. KEYS: entries, their times, revision. ARGV: a new revision, the id.
-- Returns 1 if it was there, or if this very call was applied before.
if redis.call('HDEL', KEYS[1], ARGV[2]) == 0 then
  return redis.call('GET', KEYS[3]) == ARGV[1] and 1 or 0
end
redis.call('ZREM', KEYS[2], ARGV[2])
redis.call('SET', KEYS[3], ARGV[1])
return 1
