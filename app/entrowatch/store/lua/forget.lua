#!lua flags=allow-oom
-- Delete a series. It runs when Redis is full too, since it is the way to make room.
-- KEYS: live, checkpoint, history, names, names revision, outbox.
-- ARGV: a new revision, the name, the notice for the feed, and the revision to insist on or ''.
-- Returns 1 if the series was there and is gone.
if ARGV[4] ~= '' and redis.pcall('GETRANGE', KEYS[1], '-8', '-1') ~= ARGV[4] then return 0 end
if redis.call('SREM', KEYS[4], ARGV[2]) + redis.call('DEL', KEYS[1], KEYS[2], KEYS[3]) == 0 then
  return 0
end
redis.call('SET', KEYS[5], ARGV[1])
redis.call('XADD', KEYS[6], '*', 'event', ARGV[3])
return 1
