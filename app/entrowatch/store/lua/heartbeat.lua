#!lua
-- Record that the service takes points, and any time in which it did not.
-- KEYS: the time of the last heartbeat, and the list of outages as 'start end', oldest first.
-- ARGV, in milliseconds: now; since when this worker has had trouble, or ''; the longest gap
--       between heartbeats that is no outage. Then how many outages to keep.
-- Returns the outages.
local now, start, tolerance = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
-- Nothing is known of the time before the first heartbeat, so all of it is an outage.
local beat = tonumber(redis.call('GET', KEYS[1]) or 0)
if now - beat > tolerance then start = math.min(start or beat, beat) end

if start then
  local from, to = string.match(redis.call('LINDEX', KEYS[2], -1) or '', '^(%d+) (%d+)$')
  if to and start <= to + tolerance then
    redis.call('LSET', KEYS[2], -1, string.format('%d %d', math.min(from, start), math.max(to, now)))
  else
    redis.call('RPUSH', KEYS[2], string.format('%d %d', start, now))
    redis.call('LTRIM', KEYS[2], '-' .. ARGV[4], -1)
  end
end
redis.call('SET', KEYS[1], string.format('%d', math.max(beat, now)))
return redis.call('LRANGE', KEYS[2], 0, -1)
