#!lua flags=allow-oom
-- Queue messages of incidents for a sink, with its new cursor and what it has now been told,
-- once however many workers try. KEYS: the sink's state, its queue.
-- ARGV: the cursor and what was announced, as they were read; both as they are to be;
--       how many messages expired unread; the messages.
-- Returns 0 if either had changed, else 1.
local state = redis.call('HMGET', KEYS[1], 'cursor', 'announced')
if state[1] ~= ARGV[1] or (state[2] or '') ~= ARGV[2] then return 0 end
for i = 6, #ARGV do redis.call('XADD', KEYS[2], '*', 'event', ARGV[i]) end
redis.call('HSET', KEYS[1], 'cursor', ARGV[3], 'announced', ARGV[4])
redis.call('HINCRBY', KEYS[1], 'lost', ARGV[5])
return 1
