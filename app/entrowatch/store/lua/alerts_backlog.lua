#!lua flags=no-writes
-- What a sink has not received. KEYS: the sink's state, its queue, its abandoned alerts.
-- ARGV: the most alerts to take from each.
-- Returns its last error or '', how many alerts it lost, the length and oldest entries of the
-- queue, and the length and newest entries of the abandoned.
local state = redis.call('HMGET', KEYS[1], 'error', 'lost')
return {
  state[1] or '', state[2] or 0,
  redis.call('XLEN', KEYS[2]), redis.call('XRANGE', KEYS[2], '-', '+', 'COUNT', ARGV[1]),
  redis.call('XLEN', KEYS[3]), redis.call('XREVRANGE', KEYS[3], '+', '-', 'COUNT', ARGV[1]),
}
