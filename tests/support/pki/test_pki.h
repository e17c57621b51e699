// An RPKI in memory, for tests that need exact dates, odd paths or a count of look-ups.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "rpki/ca/issuer.h"
#include "rpki/path_validator.h"

namespace rpslsig {

class MemorySource final : public FileSource {
 public:
  Lookup Get(const Url& url, absl::Time since, absl::Time wall, Namer namer) override;
  std::optional<std::string> Replaced(const Url& /*url*/) override { return std::nullopt; }
  std::vector<Lookup> InTrees(const Url& url, absl::Time wall) override;
  std::vector<Lookup> AmongAnchors(const Url& /*url*/, absl::Time /*wall*/) override { return {}; }
  bool offline() const override { return false; }
  void Remember(const std::string& key, const std::string& bytes) override;
  absl::StatusOr<std::string> Recall(const std::string& key) override;
  const Freshness& freshness() const override { return freshness_; }

  using Files = std::map<std::string, std::string>;  // By URL.
  Files files;                                       // The server's.
  std::vector<Files> trees;
  std::map<std::string, int> reads;

 private:
  Freshness freshness_;
  std::mutex mutex_;
  std::map<std::string, std::string> kept_;
};

// Everything is valid from day 0 to day 100 unless a test says otherwise.
class TestPki {
 public:
  static absl::Time Day(int day);
  static Moment On(int day) { return {Day(day), Day(day)}; }
  static Url UrlOf(string_view name);
  // The same few keys in every test, since making them is slow. The anchor has number 0.
  static std::shared_ptr<EVP_PKEY> Key(int number);

  // Makes an anchor that holds everything.
  TestPki();

  // Each writes `name`.cer. `resources` may be "inherit". A CA starts with a CRL but no manifest.
  Issuer AddCa(const Issuer& parent, const std::string& name, string_view resources);
  Certificate AddSigner(const Issuer& parent, const std::string& name, string_view resources,
                        int last_day = 100);

  // Writes the CRL, and the manifest with `children` on it.
  void Publish(const Issuer& ca, uint64_t number, const std::vector<Issuer>& children = {},
               const std::vector<std::string>& revoked_serials = {}, int last_day = 100);

  std::shared_ptr<PathValidator> Paths(bool skip_manifests = false) const;

  const std::shared_ptr<MemorySource> source = std::make_shared<MemorySource>();
  const Issuer anchor;

 private:
  Issuer MakeCa(const Issuer* parent, const std::string& name, string_view resources) const;
};

}  // namespace rpslsig
