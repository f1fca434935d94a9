"""Salted scrypt hashes of the tag server's passwords."""

import hashlib
import hmac
import re
import secrets

# 16 MB and about 0.2 s. The name holds the cost, so that a later one can stand beside it.
_SCHEME = "scrypt-14-8-5"
_FORM = re.compile(rf"{_SCHEME}:([0-9a-f]{{32}}):[0-9a-f]{{64}}")


def hash_password(password: str) -> str:
    return _hashed(password.encode(), secrets.token_bytes(16))


def is_hash(text: str) -> bool:
    return bool(_FORM.fullmatch(text))


def matches(password: bytes, hashed: str | None) -> bool:
    """An unknown user has no hash, and takes as long to refuse as a known one."""
    form = _FORM.fullmatch(hashed or "")
    salt = bytes.fromhex(form[1]) if form else bytes(16)
    return hmac.compare_digest(_hashed(password, salt), hashed or "")


def _hashed(password: bytes, salt: bytes) -> str:
    digest = hashlib.scrypt(password, salt=salt, n=2**14, r=8, p=5, dklen=32)
    return f"{_SCHEME}:{salt.hex()}:{digest.hex()}"
