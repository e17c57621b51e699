// The CMS around a parent's or a repository's reply.
#include "rpki/provisioning/message.h"

#include "base/text.h"
#include "tests/fuzz/harness.h"
#include "tests/support/pki/test_pki.h"

namespace rpslsig::fuzz_message {

// Nobody has the seeds' keys, and all of the seeds say the same at the same time.
void Fuzz(string_view input) {
  static const std::string& identity =
      *new std::string(Slurp("tests/fuzz/corpus/message/identity.cer"));
  const absl::Time now = TestPki::Day(1);
  static const SignedMessage& genuine = *new SignedMessage(
      Must(SignedMessage::Verify(Slurp("tests/fuzz/corpus/message/plain"), identity, now)));
  const absl::StatusOr<SignedMessage> read = SignedMessage::Verify(input, identity, now);
  Require(Printable(read.status().message()) == read.status().message());
  if (read.ok()) Require(read->xml == genuine.xml && read->signing_time == genuine.signing_time);
}

const FuzzTarget kTarget("message", Fuzz);

}  // namespace rpslsig::fuzz_message
