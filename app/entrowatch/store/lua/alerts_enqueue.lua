#!lua flags=allow-oom
-- Queue events for a sink and move its cursor past them, once however many workers try.
-- KEYS: the sink's state, its queue.
-- ARGV: the cursor that was read from, the new cursor, how many events expired unread, the events.
-- Returns 0 if the cursor had moved, else 1.
if redis.call('HGET', KEYS[1], 'cursor') ~= ARGV[1] then return 0 end
for i = 4, #ARGV do redis.call('XADD', KEYS[2], '*', 'event', ARGV[i]) end
redis.call('HSET', KEYS[1], 'cursor', ARGV[2])
redis.call('HINCRBY', KEYS[1], 'lost', ARGV[3])
return 1
