"""A Redis cache that outlives Redis."""

from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from redis.exceptions import RedisError


def _or_locally(name: str) -> Callable[..., Any]:
    def method(self: "ForgivingRedisCache", *args: Any, **kwargs: Any) -> Any:
        try:
            return getattr(RedisCache, name)(self, *args, **kwargs)
        except RedisError:
            return getattr(LocMemCache("while-redis-is-down", {}), name)(*args, **kwargs)

    return method


class ForgivingRedisCache(RedisCache):
    """It holds only rate limits and progress. While Redis is down, each process keeps its own."""

    add, get, set, delete, incr, touch = map(
        _or_locally, ["add", "get", "set", "delete", "incr", "touch"]
    )
