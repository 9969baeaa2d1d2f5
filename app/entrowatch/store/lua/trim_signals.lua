#!lua flags=allow-oom
-- Drop the signals that the saved grouping has taken in. KEYS: streams of signals.
-- ARGV: for each the id of the first entry to keep.
for i, key in ipairs(KEYS) do redis.call('XTRIM', key, 'MINID', ARGV[i]) end
return #KEYS
