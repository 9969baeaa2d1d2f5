#!lua
-- Replace a key with what dump_keys.lua found.
-- KEYS: the key. ARGV, for each command: its number of words, then those words.
redis.call('DEL', KEYS[1])
local at = 1
while ARGV[at] do
  redis.call(ARGV[at + 1], KEYS[1], unpack(ARGV, at + 2, at + ARGV[at]))
  at = at + 1 + ARGV[at]
end
return 1
