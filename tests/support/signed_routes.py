"""Route objects with each kind of verdict."""

import re
import socket

from support.rpki import Rpki, route, rpslsig


class SignedRoutes(Rpki):
    """An RPKI and one key of it. Each method takes the arguments of `route`."""

    def __init__(self, folder):
        # A test that turns fetching on asks the CA's server too, so that is a closed port of ours.
        self.closed = socket.socket()
        self.closed.bind(("127.0.0.1", 0))
        super().__init__(folder, url=f"rsync://127.0.0.1:{self.closed.getsockname()[1]}/repo/")
        self.signer = self.issue()

    def valid(self, *arguments, flags=(), signer=None, **options):
        text = route(*arguments, **options)
        return rpslsig("sign", *(signer or self.signer), *flags, stdin=text).out

    def forged(self, prefix, origin, **options):
        """Signed for another origin."""
        return re.sub("AS65535", origin, self.valid(prefix, "AS65535", **options))

    def at(self, url, *arguments):
        """Signed, with `url` as the place of the certificate."""
        return self.valid(*arguments, signer=[*self.signer[:-1], url])

    def patient_trust(self, cache):
        """The flags with which to fetch, and to wait for as long as a test may hold a file back."""
        return [*self.trust[:-1], "--cache", cache, "--allow-private", "--fetch-timeout", "9m"]
