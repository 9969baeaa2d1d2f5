#!lua flags=no-writes
-- What a worker needs to take over the grouping. KEYS: state, log.
-- Returns the revision and the grouping, each '' if there is none, and the end of the log.
local state = redis.call('HMGET', KEYS[1], 'revision', 'grouping')
local newest = redis.call('XREVRANGE', KEYS[2], '+', '-', 'COUNT', 1)[1]
return {state[1] or '', state[2] or '', newest and newest[1] or '0-0'}
