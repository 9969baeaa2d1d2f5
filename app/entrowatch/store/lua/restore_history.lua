#!lua
-- Put older chunks before a history, unless an earlier run has.
-- KEYS: the history. ARGV: the chunk that it should begin with, then the older ones, oldest first.
if redis.call('LINDEX', KEYS[1], 0) == ARGV[1] then
  for i = #ARGV, 2, -1 do redis.call('LPUSH', KEYS[1], ARGV[i]) end
end
return 1
