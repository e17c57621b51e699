#include "base/json_line.h"
#include "base/time.h"
#include "mirror/report/survey.h"

namespace rpslsig::mirror {
namespace {

using Rows = std::vector<std::string>;

JsonLine& AddCounts(const Tally& tally, JsonLine& json) {
  json.Integer("objects", tally.Total());
  for (const Validity validity : kValidities) json.Integer(Name(validity), tally.Count(validity));
  return json;
}

Rows Groups(const Survey& survey) {
  Rows rows;
  for (const auto& [source, classes] : survey.by_source_and_class) {
    for (const auto& [name, tally] : classes) {
      rows.push_back(
          AddCounts(tally, JsonLine().String("source", source).String("class", name)).Finish());
    }
  }
  return rows;
}

Rows Reasons(const Survey& survey) {
  Rows rows;
  for (const auto& [reason, examples] : survey.examples) {
    Rows shown;
    for (const Survey::Example& example : examples) {
      JsonLine json;
      json.String("place", example.place).String("object", example.object);
      shown.push_back(json.String("detail", example.detail).Finish());
    }
    JsonLine json;
    json.String("reason", Name(reason)).String("status", Name(ValidityOf(Finding{reason})));
    json.Integer("objects", survey.total.by_reason[static_cast<size_t>(reason)]);
    rows.push_back(json.Objects("examples", shown).Finish());
  }
  return rows;
}

Rows Soonest(const Survey::Expiring& expiring, string_view key) {
  Rows rows;
  for (const auto& [expiry, objects] : expiring.soonest) {
    JsonLine json;
    json.String(key, expiry.name).String("expires", TimeToString(expiry.time));
    rows.push_back(json.Integer("objects", objects).Finish());
  }
  return rows;
}

Rows Unreachable(const Survey& survey) {
  Rows rows;
  for (const auto& [name, row] : survey.unreachable) {
    JsonLine json;
    json.String("repository", name).Integer("objects", row.objects);
    rows.push_back(json.String("detail", row.detail).Finish());
  }
  return rows;
}

}  // namespace

std::string ToJson(const Survey& survey) {
  JsonLine json;
  json.Integer("format", 1)
      .String("at", TimeToString(survey.at))
      .String("finished", TimeToString(survey.finished));
  return AddCounts(survey.total, json)
             .Objects("groups", Groups(survey))
             .Objects("reasons", Reasons(survey))
             .String("expiring_by", TimeToString(survey.horizon))
             .Integer("objects_with_expiring_signature", survey.signatures.objects)
             .Integer("objects_with_expiring_certificate", survey.certificates.objects)
             .Objects("expiring_signatures", Soonest(survey.signatures, "object"))
             .Objects("expiring_certificates", Soonest(survey.certificates, "url"))
             .Objects("unreachable", Unreachable(survey))
             .Finish() +
         "\n";
}

}  // namespace rpslsig::mirror
