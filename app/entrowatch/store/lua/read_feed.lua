#!lua flags=no-writes
-- KEYS: the feed. ARGV: the id to read after, and the most events to take.
-- Returns the id of the oldest event that is kept, or '', and the events.
local oldest = redis.call('XRANGE', KEYS[1], '-', '+', 'COUNT', 1)[1]
return {oldest and oldest[1] or '', redis.call('XRANGE', KEYS[1], '(' .. ARGV[1], '+', 'COUNT', ARGV[2])}
