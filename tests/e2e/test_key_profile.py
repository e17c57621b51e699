"""A certificate's RSA key has one spelling (RFC 7935, 3.1)."""

import hashlib

import pytest
from asn1crypto import keys, parser, x509
from support.reissue import reissued
from support.rpki import route, rpslsig

pytest_plugins = ["support.signing_fixtures"]

NULL, EXPONENT = b"\x05\x00", b"\x01\x00\x01"
CASES = {
    "as issued": (NULL, b"\x00", EXPONENT, None),
    "no parameters": (b"", b"\x00", EXPONENT, "parameters are not NULL"),
    "other parameters": (b"\x02\x01\x01", b"\x00", EXPONENT, "parameters are not NULL"),
    "a negative modulus": (NULL, b"", EXPONENT, "not two positive integers"),
    "a padded modulus": (NULL, b"\x00\x00", EXPONENT, "not two positive integers"),
    "a padded exponent": (NULL, b"\x00", b"\x00" + EXPONENT, "not two positive integers"),
}


def element(tag, *parts):
    return parser.emit(0, int(tag == 16), tag, b"".join(parts))


@pytest.mark.parametrize("case", CASES)
def test_only_der_of_the_profile_passes(rpki, key, tmp_path, case):
    parameters, sign, exponent, message = CASES[case]
    der = key[3].read_bytes()
    old = x509.Certificate.load(der).public_key
    modulus = old["public_key"].parsed["modulus"].native.to_bytes(256)
    numbers = element(16, element(2, sign, modulus), element(2, exponent))
    algorithm = element(16, old["algorithm"]["algorithm"].dump(), parameters)
    info = keys.PublicKeyInfo.load(element(16, algorithm, element(3, b"\x00", numbers)))
    # The key identifier must go on matching, or that would be the fault.
    der = der.replace(old.sha1, hashlib.sha1(numbers).digest())
    url = f"{rpki.setting('ee_url')}{tmp_path.name}.cer"
    rpki.file(url).write_bytes(reissued(der, rpki.ca, subject_public_key_info=info))
    signed = rpslsig("sign", *key[:-1], url, stdin=route()).out
    assert rpki.verify(signed) == ["bad-certificate" if message else "valid"]
    assert (message or ": valid") in rpslsig("cert", *rpki.trust, url, code=None).out
