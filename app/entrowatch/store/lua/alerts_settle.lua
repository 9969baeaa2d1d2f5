#!lua flags=allow-oom
-- Take alerts off a sink's queue. KEYS: the sink's state, its queue, its abandoned alerts.
-- ARGV: why they are abandoned, or '' if they were delivered; how many abandoned alerts to keep;
--       then their ids in the queue.
-- Returns how many were still queued.
local reason, settled = ARGV[1], 0
for i = 3, #ARGV do
  local entry = reason ~= '' and redis.call('XRANGE', KEYS[2], ARGV[i], ARGV[i])[1]
  if entry then
    redis.call('XADD', KEYS[3], 'MAXLEN', ARGV[2], '*', 'event', entry[2][2], 'error', reason)
  end
  settled = settled + redis.call('XDEL', KEYS[2], ARGV[i])
end
if reason == '' then redis.call('HDEL', KEYS[1], 'error') end
return settled
