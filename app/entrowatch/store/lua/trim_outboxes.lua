#!lua flags=allow-oom
-- Drop events that are in the feed and old. KEYS: outboxes.
-- ARGV: the least age in milliseconds, then for each the id of its last event in the feed.
local old = redis.call('TIME')[1] * 1000 - ARGV[1]
for i, key in ipairs(KEYS) do
  local relayed = tonumber(string.match(ARGV[i + 1], '^%d+'))
  redis.call('XTRIM', key, 'MINID', string.format('%d', math.max(0, math.min(old, relayed))))
end
return #KEYS
