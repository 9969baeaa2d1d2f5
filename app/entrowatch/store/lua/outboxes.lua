#!lua flags=no-writes
-- Events that may not be in the feed yet. KEYS: outboxes.
-- ARGV: the most to take from one outbox, then for each the id to read after.
local found = {}
for i, key in ipairs(KEYS) do
  found[i] = redis.call('XRANGE', key, '(' .. ARGV[i + 1], '+', 'COUNT', ARGV[1])
end
return found
