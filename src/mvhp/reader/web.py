"""Fetch an address that the user gives, and keep any key in it out of all that is shown."""

import base64
import re
import time
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from mvhp import limits
from mvhp.errors import DataError
from mvhp.version import VERSION

if TYPE_CHECKING:
    from urllib.request import OpenerDirector

HIDDEN = "HIDDEN"  # what stands in the place of a key
_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+://\S*", re.IGNORECASE)
_SECRET_NAME = re.compile(r"(?i)key|token|secret|pass|pwd|auth|sig|cred|session|user|app_?id")
# A key under any other name, or in the path, is a long run of letters and digits.
_SECRET_VALUE = re.compile(r"(?=.*\d)(?=.*[a-z])([a-z0-9]{20,}|[0-9a-f-]{36})", re.IGNORECASE)
_SILENCE = 30  # seconds without a byte, after which a server counts as gone
_TIME_LIMIT = 300  # seconds for a whole download
_AGAIN = "Check the address, or download the file and give its path."


def is_address(source: object) -> bool:
    """Return whether a source is a URL."""
    return isinstance(source, str) and bool(_ADDRESS.match(source))


def public(text: str) -> str:
    """Return a text with the keys and passwords of every address in it hidden."""
    return _ADDRESS.sub(lambda match: _without_keys(match[0]), text)


def fetch(address: str) -> bytes:
    """Return the whole content at an http or https address."""
    import http.client  # These take long to import, and most runs read files.
    import urllib.error
    import urllib.request

    if address.partition(":")[0].lower() not in ("http", "https"):
        raise DataError("Only http and https addresses are fetched. Download it first.")
    if re.search(f"[=/]{HIDDEN}($|[&;/?@])", address):
        raise DataError("The key in this address was not recorded. Give the whole address again.")
    try:
        parts = urlsplit(address)
        login, _, host = parts.netloc.rpartition("@")
        plain = quote(urlunsplit(parts._replace(netloc=host)), safe="%/:?=&#+,;@[]!$'()*~")
        request = urllib.request.Request(plain, headers={"User-Agent": f"mvhp/{VERSION}"})
        if login:
            encoded = base64.b64encode(unquote(login).encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {encoded}")
        with _opener().open(request, timeout=_SILENCE) as response:
            return _body(response)
    except DataError:
        raise
    except urllib.error.HTTPError as error:
        error.close()
        problem = f"The server answered {error.code} ({http.client.responses.get(error.code)})"
    except http.client.IncompleteRead:
        problem = "The download was cut off"
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)  # Its text may quote the address.
        reason = getattr(cause, "strerror", None) or "the address or its answer is not valid"
        if isinstance(cause, TimeoutError):
            reason = "it took too long"
        elif "unknown url type" in str(cause):
            reason = "it leads on to an address that is not http or https"
        problem = f"Cannot fetch it: {reason}"
    raise DataError(f"{problem}. {_AGAIN}")


def _opener() -> "OpenerDirector":
    """Return an opener that has no way to follow a redirect to ftp or to a file."""
    from urllib import request

    proxies = {kind: url for kind, url in request.getproxies().items() if kind.startswith("http")}
    opener = request.OpenerDirector()
    for handler in (
        request.ProxyHandler(proxies),
        request.UnknownHandler(),
        request.HTTPHandler(),
        request.HTTPSHandler(),
        request.HTTPDefaultErrorHandler(),
        request.HTTPRedirectHandler(),
        request.HTTPErrorProcessor(),
    ):
        opener.add_handler(handler)
    return opener


def _body(response: Any) -> bytes:
    from http.client import IncompleteRead

    deadline = time.monotonic() + _TIME_LIMIT
    promised = response.length or 0
    limits.check_bytes(promised)
    data = bytearray()
    while piece := response.read1(2**20):
        limits.check_bytes(len(data) + len(piece))
        if time.monotonic() > deadline:
            raise TimeoutError
        data += piece
    if len(data) < promised:
        raise IncompleteRead(b"")
    return bytes(data)


def _without_keys(address: str) -> str:
    rest, mark, query = address.partition("?")
    rest = re.sub(r"(?<=://)[^/]*@", f"{HIDDEN}@", rest)
    rest = "/".join(HIDDEN if _SECRET_VALUE.fullmatch(step) else step for step in rest.split("/"))

    def hidden(pair: re.Match[str]) -> str:
        is_secret = _SECRET_NAME.search(pair[1]) or _SECRET_VALUE.fullmatch(pair[2])
        return f"{pair[1]}={HIDDEN}" if is_secret else pair[0]

    return rest + mark + re.sub(r"([^&;=]+)=([^&;]*)", hidden, query)
