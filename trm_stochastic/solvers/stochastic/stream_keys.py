"""Key a random stream by a name, so that it stays the same when others are added or moved."""

import hashlib


def stream_key(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest())
