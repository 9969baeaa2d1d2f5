#!lua
-- Add events under their own ids, but for those that an earlier run has added.
-- KEYS: the feed or an outbox. ARGV: pairs of id and event.
for i = 1, #ARGV, 2 do
  if #redis.call('XRANGE', KEYS[1], ARGV[i], ARGV[i]) == 0 then
    redis.call('XADD', KEYS[1], ARGV[i], 'event', ARGV[i + 1])
  end
end
return 1
