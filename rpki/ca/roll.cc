#include "rpki/ca/roll.h"

#include <algorithm>

#include "base/keys.h"
#include "base/text.h"
#include "base/time.h"
#include "rpki/ca/create.h"
#include "rpki/ca/upkeep.h"

namespace rpslsig {
namespace {

using Stage = CaKey::Stage;

// A parent that has left out one class for this long, while it offers others, means it.
constexpr absl::Duration kWithdrawnWait = absl::Hours(24 * 14);

bool IsOurFile(const CaKey& key) {
  return key.key == "ca.key" || key.key == absl::StrCat("keys/", key.id, ".key");
}

bool HasWaited(const CaKey& key, absl::Time now) {
  return key.since && now >= *key.since + kRollWait;
}

// Nothing if the roll to that key is already under way.
absl::StatusOr<std::optional<CaKey>> GivenKey(const Authority& ca, const std::string& name) {
  ASSIGN_OR_RETURN(const KeyPtr key, LoadPrivateKey(name, ca.passphrase()));
  ASSIGN_OR_RETURN(const std::string id, At(Printable(name), KeyName(key.get())));
  CaSettings settings = *ca.settings();
  const CaKey* known = settings.Find(id);
  if (known != nullptr &&
      (known->stage == Stage::kNew ||
       (known->stage == Stage::kCurrent && settings.Find("", Stage::kOld) != nullptr)))
    return std::nullopt;
  if (known != nullptr || std::ranges::count(settings.retired, id) > 0)
    return Invalid(Printable(name), ": the CA has had this key before; make a new one");
  RETURN_IF_ERROR(CheckKeyIsUnused(name, id, ca.tree()));
  return CaKey{.id = id, .key = Absolute(name), .stage = Stage::kNew};
}

// A key that was waiting to take over in that class never will.
absl::Status AddNext(const Authority& ca, const CaKey& next) {
  return ca.Change([&](CaSettings& settings) {
    for (CaKey& key : settings.keys) {
      if (key.class_name == next.class_name && key.stage == Stage::kNew) key.stage = Stage::kOld;
    }
    settings.keys.push_back(next);
    return absl::OkStatus();
  });
}

absl::Status TakeOver(const Authority& ca, RollPace pace, SyncReport& report) {
  return ca.Change([&](CaSettings& settings) {
    const absl::Time now = NowInSeconds();
    for (CaKey& key : settings.keys) {
      const bool due = pace != RollPace::kWhenDue || (HasWaited(key, now) && !settings.IsAnchor());
      if (key.stage != Stage::kNew || !key.since || !key.certificate || key.withdrawn || !due ||
          now >= key.certificate->validity.end) {
        continue;
      }
      for (CaKey& other : settings.keys) {
        if (other.class_name == key.class_name && other.stage == Stage::kCurrent)
          other.stage = Stage::kOld;
      }
      key.stage = Stage::kCurrent;
      key.since.reset();
      report.done.push_back("the key " + key.id + " takes over");
    }
    return absl::OkStatus();
  });
}

absl::Status Retire(const Authority& ca, Parent& parent, const CaKey& key, SyncReport& report) {
  RETURN_IF_ERROR(parent.Retire(key));
  RETURN_IF_ERROR(ca.Change([&](CaSettings& settings) {
    std::erase_if(settings.keys, [&](const CaKey& other) { return other.id == key.id; });
    settings.retired.push_back(key.id);
    return absl::OkStatus();
  }));
  report.done.push_back("the key " + key.id + " is retired");
  return IsOurFile(key) ? RemoveAll(Within(ca.folder(), key.key)) : absl::OkStatus();
}

}  // namespace

absl::Status BeginRoll(const Authority& ca, const std::string& key, RollPace pace,
                       SyncReport& report) {
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  if (!key.empty() && settings->remote())
    return Invalid("--key: a CA with a remote parent makes its own keys, one for each class");
  RETURN_IF_ERROR(ca.Expiry(NowInSeconds(), std::nullopt).status());
  std::optional<CaKey> given;
  if (!key.empty()) {
    ASSIGN_OR_RETURN(given, GivenKey(ca, key));
    if (!given) return absl::OkStatus();
  }
  for (const CaKey* current : settings->SigningKeys()) {
    const std::string& name = current->class_name;
    // A thief has every key of the folder, so in haste the next one is always made now.
    if (pace != RollPace::kAtOnce && (settings->Find(name, Stage::kNew) != nullptr ||
                                      settings->Find(name, Stage::kOld) != nullptr)) {
      if (given) return Invalid("--key: a roll to another key is under way; wait for its end");
      continue;
    }
    if (!given && !IsOurFile(*current)) {
      return Invalid("the CA's key is kept outside its folder, so make the new one there too and ",
                     "name it with --key");
    }
    ASSIGN_OR_RETURN(const CaKey next, given ? *given : NewKeyFile(ca.folder(), name, Stage::kNew));
    RETURN_IF_ERROR(AddNext(ca, next));
    report.done.push_back(absl::StrCat("the key ", next.id, " is to replace ", current->id));
  }
  return absl::OkStatus();
}

absl::Status AdvanceRoll(const Authority& ca, Parent& parent, RollPace pace, SyncReport& report) {
  const auto in_use = [](const CaKey& key) {
    return key.stage == Stage::kCurrent && !key.withdrawn;
  };
  if (const auto settings = ca.settings(); std::ranges::all_of(settings->keys, in_use))
    return absl::OkStatus();
  RETURN_IF_ERROR(TakeOver(ca, pace, report));
  RETURN_IF_ERROR(Flush(ca, report));

  const std::shared_ptr<const CaSettings> settings = ca.settings();
  // A parent that offers nothing at all is taken to be mistaken.
  if (std::ranges::none_of(settings->keys, in_use)) return absl::OkStatus();
  const absl::Time now = NowInSeconds();
  for (const CaKey& key : settings->keys) {
    const bool replaced = key.stage == Stage::kOld &&
                          (pace == RollPace::kAtOnce || !key.certificate || HasWaited(key, now));
    if (replaced || (key.withdrawn && now >= *key.withdrawn + kWithdrawnWait))
      RETURN_IF_ERROR(Retire(ca, parent, key, report));
  }
  return Flush(ca, report);
}

std::string NextStep(const CaSettings& settings, const CaKey& key) {
  if (!key.certificate) return "waits for its certificate";
  if (!key.since) return "waits for the CA to publish";
  if (key.stage == Stage::kNew && settings.IsAnchor()) {
    return "takes over at 'rpslsig ca roll --finish', once relying parties have ca-next.tal and "
           "ca-next.constraints";
  }
  return absl::StrCat(key.stage == Stage::kNew ? "takes over" : "is retired",
                      " at the first sync after ", TimeToString(*key.since + kRollWait));
}

}  // namespace rpslsig
