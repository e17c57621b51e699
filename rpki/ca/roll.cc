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

absl::StatusOr<CaKey> GivenKey(const Authority& ca, const std::string& name) {
  ASSIGN_OR_RETURN(const KeyPtr key, LoadPrivateKey(name, ca.passphrase()));
  ASSIGN_OR_RETURN(const std::string id, At(Printable(name), KeyName(key.get())));
  if (std::ranges::count(ca.settings()->retired, id) > 0)
    return Invalid(Printable(name), ": the CA has had this key before; make a new one");
  RETURN_IF_ERROR(CheckKeyIsUnused(name, id, ca.tree()));
  return CaKey{.id = id, .key = Absolute(name), .stage = Stage::kNew};
}

absl::Status TakeOver(const Authority& ca, RollPace pace, SyncReport& report) {
  return ca.Change([&](CaSettings& settings) {
    const absl::Time now = NowInSeconds();
    for (CaKey& key : settings.keys) {
      const bool due = pace != RollPace::kWhenDue || (HasWaited(key, now) && !settings.IsAnchor());
      if (key.stage != Stage::kNew || !key.since || key.withdrawn || !due ||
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

absl::Status BeginRoll(const Authority& ca, const std::string& key, SyncReport& report) {
  const std::shared_ptr<const CaSettings> settings = ca.settings();
  if (!key.empty() && settings->remote())
    return Invalid("--key: a CA with a remote parent makes its own keys, one for each class");
  RETURN_IF_ERROR(ca.Expiry(NowInSeconds(), std::nullopt).status());
  for (const CaKey* current : settings->SigningKeys()) {
    const std::string& name = current->class_name;
    if (settings->Find(name, Stage::kNew) != nullptr ||
        settings->Find(name, Stage::kOld) != nullptr)
      continue;
    if (key.empty() && !IsOurFile(*current)) {
      return Invalid("the CA's key is kept outside its folder, so make the new one there too and ",
                     "name it with --key");
    }
    ASSIGN_OR_RETURN(const CaKey next,
                     key.empty() ? NewKeyFile(ca.folder(), name, Stage::kNew) : GivenKey(ca, key));
    RETURN_IF_ERROR(ca.Change([&](CaSettings& changed) {
      if (changed.Find(next.id) != nullptr) return Invalid("the CA already has this key");
      changed.keys.push_back(next);
      return absl::OkStatus();
    }));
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
