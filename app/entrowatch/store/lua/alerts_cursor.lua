#!lua flags=allow-oom
-- How far the feed has been read for a sink. KEYS: the sink's state, its queue.
-- ARGV: for a new sink, how many milliseconds ago it begins.
-- Returns its cursor and the length of its queue.
local now = redis.call('TIME')
local start = now[1] * 1000 + math.floor(now[2] / 1000) - ARGV[1]
redis.call('HSETNX', KEYS[1], 'cursor', string.format('%d-0', start))
return {redis.call('HGET', KEYS[1], 'cursor'), redis.call('XLEN', KEYS[2])}
