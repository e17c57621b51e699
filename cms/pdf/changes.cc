#include "cms/pdf/changes.h"

#include <map>
#include <qpdf/Pipeline.hh>
#include <set>

#include "base/limits.h"
#include "cms/digest.h"

namespace rpslsig::cms::pdf {
namespace {

// Where an object was reached. A key's name alone is not enough to excuse a change: a font or an
// image may be called /Metadata too, and the catalog or a field may double as a page's list of
// them.
enum class Place { kCatalog, kForm, kWidgets, kField, kOther };

struct Pair {
  Object before;
  Object after;
  Place place;
  std::string key;
};

bool IsInvisibleSignature(const Object& field) {
  std::vector<Object> box = Items(Get(field, "/Rect"));
  const auto same = [&](size_t a, size_t b) {
    return box[a].isNumber() && box[b].isNumber() &&
           box[a].getNumericValue() == box[b].getNumericValue();
  };
  for (const char* key : {"/Kids", "/A", "/AA"}) {
    if (!Get(field, key).isNull()) return false;
  }
  return Get(field, "/FT").isNameAndEquals("/Sig") &&
         Get(field, "/Subtype").isNameAndEquals("/Widget") && box.size() == 4 && same(0, 2) &&
         same(1, 3);
}

bool IsExcused(const Pair& pair, const std::string& key) {
  if (pair.place == Place::kCatalog) {
    return key == "/Version" || key == "/Extensions" || key == "/DSS" || key == "/Metadata";
  }
  if (pair.place == Place::kForm) return key == "/SigFlags";
  // A field that was waiting for its signature.
  return pair.place == Place::kField && (key == "/V" || key == "/AP") &&
         Get(pair.before, "/V").isNull() && IsInvisibleSignature(pair.before);
}

Place PlaceUnder(const Pair& pair, const std::string& key) {
  if (pair.place == Place::kCatalog && key == "/AcroForm") return Place::kForm;
  if (pair.place == Place::kForm && key == "/Fields") return Place::kWidgets;
  const bool page = Get(pair.before, "/Type").isNameAndEquals("/Page");
  if (page && key == "/Annots") return Place::kWidgets;
  // The tree of fields, and the structure tree's reference to a widget.
  return key == "/Kids" || key == "/Obj" ? Place::kField : Place::kOther;
}

// Its keys are ours to excuse, or its items ours to add to, so a signer may have moved it.
bool MayMove(Place place) { return place != Place::kField && place != Place::kOther; }

// Streams are not copied: one may be as large as the file.
class StreamDigest final : public Pipeline {
 public:
  static std::optional<std::string> Of(Object stream) {
    StreamDigest digest;
    if (!stream.pipeStreamData(&digest, nullptr, 0, qpdf_dl_none)) return std::nullopt;
    return digest.hasher_.Finish().value();
  }

  void write(const unsigned char* bytes, size_t size) override {
    hasher_.Update(View(bytes, size));
  }
  void finish() override {}

 private:
  StreamDigest() : Pipeline("digest", nullptr) {}

  Digest hasher_{EVP_sha256()};
};

bool SameData(const Object& before, const Object& after) {
  const std::optional<std::string> first = StreamDigest::Of(before);
  return first && first == StreamDigest::Of(after);
}

// Not recursive: a chain of references can be as long as the file.
class Comparison {
 public:
  std::optional<std::string> Run(const Object& before, const Object& after) {
    catalog_ = before.getObjGen();
    todo_.push_back({before, after, Place::kCatalog, "/Root"});
    while (!todo_.empty()) {
      Pair pair = std::move(todo_.back());
      todo_.pop_back();
      if (!Step(pair)) return pair.key;
    }
    return std::nullopt;
  }

 private:
  // Compares the pair itself and queues what it holds.
  bool Step(Pair& pair) {
    Object& before = pair.before;
    Object& after = pair.after;
    if (before.isIndirect() && after.isIndirect()) {
      if (!MayMove(pair.place) && !(before.getObjGen() == after.getObjGen())) return false;
      // Only these lead back to the catalog as such; /Data is in a signature's /Reference.
      const bool back = pair.key == "/Data" || pair.key == "/P" || pair.key == "/Parent";
      if (back && before.getObjGen() == catalog_) return true;
      if (!seen_.emplace(before.getObjGen(), after.getObjGen(), pair.place).second) return true;
    } else if (before.isIndirect() && (before.isArray() || before.isDictionary())) {
      // Each signer may write out a copy in place of a reference. Without a bound, two cycles whose
      // references never meet would be followed for ever.
      if (++copies_[before.getObjGen()] > limits::kSignaturesPerPdf) return false;
    }
    if (before.isNull() && pair.place == Place::kForm) before = Object::newDictionary();
    if (after.isNull() && pair.place == Place::kForm) after = Object::newDictionary();
    if (before.isNull() && pair.place == Place::kWidgets) before = Object::newArray();
    if (after.isNull() && pair.place == Place::kWidgets) after = Object::newArray();
    if (before.getTypeCode() != after.getTypeCode()) return false;
    if (before.isStream()) {
      todo_.push_back({before.getDict(), after.getDict(), Place::kOther, pair.key});
      return SameData(before, after);
    }
    if (before.isArray()) return StepIntoArray(pair);
    if (before.isDictionary()) return StepIntoDictionary(pair);
    if (before.isNumber()) return before.getNumericValue() == after.getNumericValue();
    return before.unparseResolved() == after.unparseResolved();
  }

  bool StepIntoArray(const Pair& pair) {
    const std::vector<Object> before = Items(pair.before);
    const std::vector<Object> after = Items(pair.after);
    if (after.size() < before.size()) return false;
    const Place inside = pair.place == Place::kOther ? Place::kOther : Place::kField;
    for (size_t i = 0; i < after.size(); ++i) {
      if (i < before.size()) {
        todo_.push_back({before[i], after[i], inside, pair.key});
      } else if (pair.place != Place::kWidgets || !IsInvisibleSignature(after[i])) {
        return false;
      }
    }
    return true;
  }

  bool StepIntoDictionary(Pair& pair) {
    std::set<std::string> keys = pair.before.getKeys();
    keys.merge(pair.after.getKeys());
    for (const std::string& key : keys) {
      if (IsExcused(pair, key)) continue;
      todo_.push_back({Get(pair.before, key), Get(pair.after, key), PlaceUnder(pair, key), key});
    }
    return true;
  }

  QPDFObjGen catalog_;
  std::vector<Pair> todo_;
  std::map<QPDFObjGen, size_t> copies_;
  std::set<std::tuple<QPDFObjGen, QPDFObjGen, Place>> seen_;
};

}  // namespace

std::optional<std::string> FindChange(const Document& before, const Document& after) {
  return Comparison().Run(before.qpdf().getRoot(), after.qpdf().getRoot());
}

}  // namespace rpslsig::cms::pdf
