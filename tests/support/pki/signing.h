// A Signer and a PolicyEngine over a TestPki.
#pragma once

#include "policy/ambiguity.h"
#include "policy/engine.h"
#include "rpsl/signer.h"
#include "tests/support/check.h"
#include "tests/support/pki/test_pki.h"

namespace rpslsig {

class Signing {
 public:
  // Signs under a certificate `name`.cer, issued at first use, whatever `resources` it holds.
  std::string Sign(string_view text, const std::string& name = "all",
                   string_view resources = "inherit", const SignOptions& options = {}) {
    const Url url = TestPki::UrlOf(name + ".cer");
    if (!pki.source->files.contains(url.text())) pki.AddSigner(pki.anchor, name, resources);
    const Signer signer =
        Must(Signer::Create(std::make_shared<Unchecked>(url, pki.anchor), options, CheckSignable));
    const Signed result = Must(signer.Sign(Object(text), TestPki::Day(1), TestPki::Day(50)));
    if (result.refusal) throw std::runtime_error(result.refusal->detail);
    return result.text;
  }

  Verdict Judge(string_view text) const { return engine_.Judge(Object(text), TestPki::On(2)); }

  // The reason if there is one, else the status.
  std::string Outcome(string_view text) const {
    const Verdict verdict = Judge(text);
    return std::string(verdict.finding ? Name(verdict.finding->reason) : Name(verdict.validity));
  }

  TestPki pki;

 private:
  // Claims all that the anchor holds, so that tests can make signatures that must not count.
  class Unchecked final : public Credentials {
   public:
    Unchecked(const Url& url, const Issuer& anchor)
        : url_(std::make_shared<Url>(url)), resources_(anchor.certificate.resources) {}
    absl::StatusOr<Credential> For(const ResourceSet&, const std::string&) override {
      return Credential{TestPki::Key(3), url_, TestPki::Day(100)};
    }
    absl::StatusOr<std::optional<EarlierCertificate>> Earlier(const Url&, const ResourceSet&,
                                                              const std::string&) override {
      return std::nullopt;
    }
    const ResourceClaim& resources() const override { return resources_; }
    bool Owns(const Url& url) const override { return url.SameFile(*url_); }

   private:
    std::shared_ptr<const Url> url_;
    ResourceClaim resources_;
  };

  PolicyEngine engine_{pki.Paths(true)};
};

}  // namespace rpslsig
