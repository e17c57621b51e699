"""Certificates and manifests that our CA would not issue."""

import json
import time
from datetime import UTC, datetime

from asn1crypto import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding

from support.rpki import rpslsig


def next_second():
    """Waits for the next whole second, and returns it."""
    time.sleep(1.001 - time.time() % 1)
    return datetime.now(UTC).replace(microsecond=0)


def reissued(der, issuer, start=None, **fields):
    """A certificate with some fields changed, signed again by the CA in the folder `issuer`."""
    certificate = x509.Certificate.load(der)
    tbs = certificate["tbs_certificate"]
    if start:
        end = tbs["validity"]["not_after"]
        fields["validity"] = {"not_before": x509.Time({"utc_time": start}), "not_after": end}
    for name, value in fields.items():
        tbs[name] = value
    key = serialization.load_pem_private_key((issuer / "ca.key").read_bytes(), None)
    certificate["signature_value"] = key.sign(tbs.dump(), padding.PKCS1v15(), hashes.SHA256())
    return certificate.dump()


def publish_dated_now(ca):
    """Publishes without the usual five minutes of backdating, as some registries do."""
    last = json.loads((ca / "journal").read_text().splitlines()[0])
    with (ca / "journal").open("a") as journal:
        now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        journal.write(json.dumps(last | {"published": now}) + "\n")
    rpslsig("ca", "publish", ca)


def reissue_ca(rpki):
    """Gives the CA a certificate that is not backdated. The anchor has yet to publish it."""
    [file] = (rpki.anchor / "children").iterdir()
    file.write_bytes(reissued(file.read_bytes(), rpki.anchor, next_second()))
