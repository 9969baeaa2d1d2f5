#!lua flags=allow-oom
-- A write that means nothing, for WAIT to wait for. KEYS: a partition's fence.
-- It leaves no key, which could end up on both sides of a slot migration and stop it.
redis.call('SET', KEYS[1], '')
return redis.call('DEL', KEYS[1])
