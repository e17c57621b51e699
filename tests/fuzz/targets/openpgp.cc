// OpenPGP packets, bare or armored, and the table of a production lot.
#include <set>

#include "openpgp/csv.h"
#include "openpgp/key_file.h"
#include "openpgp/protection.h"
#include "openpgp/verifier.h"
#include "tests/fuzz/harness.h"

namespace rpslsig::fuzz_openpgp {

constexpr absl::Time kNow = absl::FromUnixSeconds(1'800'000'000);

// Each thing that the vectors' issuer is found to say of the key.
std::set<std::string> Statements(const openpgp::Certificate& device) {
  static const auto& verifier = *new openpgp::Verifier(Must(openpgp::Verifier::Create(
      Must(openpgp::ReadCertificates("tests/vectors/openpgp/ca.pgp")), {})));
  std::set<std::string> statements;
  for (const openpgp::Certification& one : verifier.Verify(device, kNow).certifications) {
    statements.insert(device.primary().packet.body);
    for (const openpgp::Notation& notation : one.notations) {
      statements.insert(device.primary().packet.body + notation.Encode());
    }
  }
  return statements;
}

std::set<std::string> GenuineStatements() {
  std::set<std::string> all;
  for (const std::string& path : FilesIn("tests/vectors/openpgp")) {
    if (path.ends_with(".pgp")) all.merge(Statements(Must(openpgp::ReadCertificates(path))[0]));
  }
  return all;
}

void Check(const openpgp::Certificate& certificate) {
  static const auto& genuine = *new std::set<std::string>(GenuineStatements());
  Require(std::ranges::includes(genuine, Statements(certificate)));
  const std::string bytes = certificate.Encode();
  Require(Must(openpgp::OnlyCertificate(Must(openpgp::ParsePackets(bytes)))).Encode() == bytes);
  // As its own issuer, so that its self-signatures and revocations are read too.
  const auto verifier = openpgp::Verifier::Create({certificate}, {});
  if (!verifier.ok()) return;
  const openpgp::Verdict verdict = verifier->Verify(certificate, kNow);
  Require(verdict.fault.has_value() == verdict.certifications.empty());
}

void Fuzz(string_view input) {
  if (const auto rows = openpgp::ParseTable(input, "key"); rows.ok()) {
    for (const auto& row : *rows) Require(row.cells.size() == rows->front().cells.size());
  }
  openpgp::Unprotect(input, [] { return absl::CancelledError(); }).IgnoreError();
  openpgp::DecodeDeviceKey(input, {}).IgnoreError();

  const auto packets = openpgp::DecodePackets(input);
  if (!packets.ok()) return;
  openpgp::RevocationSet().Add(*packets).IgnoreError();
  const auto certificates = openpgp::ParseCertificates(*packets);
  if (certificates.ok()) std::ranges::for_each(*certificates, Check);
}

const FuzzTarget kTarget("openpgp", Fuzz);

}  // namespace rpslsig::fuzz_openpgp
