// One run over the holder's objects: what its steps share, and the steps in their order.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "rpki/ca/authority.h"
#include "submit/holder_files.h"
#include "submit/registry.h"
#include "submit/relying_party.h"
#include "submit/state.h"
#include "submit/submit.h"

namespace rpslsig::submit {

// One of the holder's objects on its way.
struct Item {
  enum class Step {
    kSign,
    kSubmit,   // Once its signature verifies.
    kConfirm,  // The copy should be right by now.
    kDelete,
    kDone,
  };

  void Finish(std::string words) { Conclude(std::move(words), true); }
  void Fail(std::string words) { Conclude(std::move(words), false); }
  void Conclude(std::string words, bool is_good) {
    step = Step::kDone;
    line = std::move(words);
    good = is_good;
  }
  const ObjectName& name() const { return object.name.value(); }
  Change AsChange(std::string body) const { return {name(), std::move(body), copy.has_value()}; }

  HolderObject object;
  Step step = Step::kDone;
  std::string text;                 // What the registry should have, before a change of carrier.
  absl::Time until;                 // The end of our signature in that.
  bool read = false;                // The registry has said what it has.
  std::optional<std::string> copy;  // The registry's, when it was last read.
  std::set<std::string> had;        // The CA's certificates in the copy, when it was first read.
  std::string plan;                 // What is done to it and why; empty if nothing is.
  bool sent = false;                // The registry has taken the change.
  std::string line;                 // How it ended, or else what it waits for.
  bool good = false;
};

struct Job {
  // The text of `item` in the carrier that the registry takes.
  std::string Carried(const Item& item) const;
  // Where the copy of `item`, which exists, differs from that.
  std::optional<std::string> Difference(const Item& item) const;
  // Has `item` sent as it is, or says that it would be.
  void SubmitSince(Item& item, string_view why) const;
  // The serials of the CA's certificates that the signatures in `text` name.
  std::set<std::string> SerialsIn(const std::optional<std::string>& text) const;

  const Settings& settings;
  bool dry_run;
  Say note;
  Say warn;
  std::shared_ptr<const Authority> ca;
  std::unique_ptr<Registry> registry;
  State state;
  std::vector<Item> items;
  Report report;
};

// Those that parse.
std::vector<SignatureAttribute> SignaturesIn(const std::optional<std::string>& text);

// Whether relying parties would accept that certificate, as far as the CA knows.
bool IsCurrent(const Ledger& ledger, const std::string& serial);

// Reads the registry's copies, and gives each item its first step.
absl::Status Plan(Job& job);

// Returns whether it issued anything. Each certificate is in the state before its signature leaves
// this process.
absl::StatusOr<bool> SignItems(Job& job);

// Takes every item to its end, waiting up to `wait` for certificates and copies to appear. Returns
// the relying party that looked last.
absl::StatusOr<RelyingParty> Deliver(Job& job, absl::Duration wait);

// Revokes and publishes what was seen to be replaced, in this run or an earlier one. Returns
// whether there was any.
absl::StatusOr<bool> RevokeReplaced(Job& job);

// Adds a line to the report for each object that has left the files.
absl::Status ReportDeparted(Job& job);

// Warns of the routes that `prefer-signed` would drop because of the holder's signed ones.
void WarnOfRivals(Job& job, const RelyingParty& party);

}  // namespace rpslsig::submit
