#!lua flags=allow-oom
-- Tell which data times a worker has just taken. KEYS: the arrivals. ARGV: the report.
-- The key expires, since a report is worth nothing for long and must not go into a backup.
redis.call('XADD', KEYS[1], 'MAXLEN', '~', 1000, '*', 'spans', ARGV[1])
return redis.call('PEXPIRE', KEYS[1], 60000)
