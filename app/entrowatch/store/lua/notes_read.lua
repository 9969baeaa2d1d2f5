#!lua flags=no-writes
-- All markers or all mutes. KEYS: entries, their times, revision. ARGV: the revision that is known.
-- Returns the revision, and unless it is that one the entries.
local revision = redis.call('GET', KEYS[3]) or ''
return {revision, revision ~= ARGV[1] and redis.call('HVALS', KEYS[1]) or nil}
