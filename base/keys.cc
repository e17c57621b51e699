#include "base/keys.h"

#include <openssl/decoder.h>
#include <openssl/engine.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ui.h>

#include <mutex>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "base/file.h"
#include "base/limits.h"
#include "base/pem.h"
#include "base/text.h"

// Debian 12 has no PKCS #11 provider, only the engine, whose interface OpenSSL 3 deprecates.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace rpslsig {
namespace {

// Answers OpenSSL's requests for one key's passphrase, asking the user once.
struct Request {
  const Passphrase& source;
  std::string purpose;
  std::optional<absl::StatusOr<std::string>> answer;

  static int Callback(char* buffer, int size, int /*writing*/, void* self) {
    Request& request = *static_cast<Request*>(self);
    if (!request.answer) request.answer = request.source.Get(request.purpose);
    if (!request.answer->ok()) return -1;
    return static_cast<int>((*request.answer)->copy(buffer, size));
  }

  absl::Status Failure(string_view if_not_asked) const {
    if (answer && !answer->ok()) return answer->status();
    return OpenSslError(absl::StrCat(
        Printable(purpose), ": ",
        answer ? "cannot open the key; is the passphrase or PIN right?" : if_not_asked));
  }
};

absl::StatusOr<KeyPtr> LoadFromToken(const std::string& uri, const Passphrase& passphrase) {
  if (absl::StrContains(absl::AsciiStrToLower(uri), "pin-value=")) {
    return Invalid("a pkcs11: URI must not hold pin-value, which other users could read; ",
                   "give the PIN at the prompt, in a file or in the environment");
  }
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  // Never released: the keys refer to it.
  static ENGINE* const kEngine = [] {
    ENGINE* engine = ENGINE_by_id("pkcs11");
    if (engine == nullptr) return engine;
    // It would print its own account of each failure before ours.
    ENGINE_ctrl_cmd_string(engine, "QUIET", nullptr, /*cmd_optional=*/1);
    return ENGINE_init(engine) == 1 ? engine : nullptr;
  }();
  if (kEngine == nullptr) {
    return OpenSslError("cannot load OpenSSL's pkcs11 engine; install libengine-pkcs11-openssl");
  }
  Request request{passphrase, uri};
  const Handle<UI_METHOD, UI_destroy_method> prompt(
      UI_UTIL_wrap_read_pem_callback(Request::Callback, 0));
  KeyPtr key(ENGINE_load_private_key(kEngine, uri.c_str(), prompt.get(), &request));
  if (key) return key;
  // The token took the PIN, so the message must not cast doubt on it. The engine exports no codes.
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  if (request.answer && request.answer->ok() &&
      absl::NullSafeStringView(reason) == "object not found") {
    request.answer.reset();
  }
  return request.Failure("no such key; check the URI and PKCS11_MODULE_PATH");
}

}  // namespace

bool IsPkcs11Uri(string_view name) { return absl::StartsWithIgnoreCase(name, "pkcs11:"); }

std::string Within(const std::string& folder, const std::string& name) {
  return absl::StartsWith(name, "/") || IsPkcs11Uri(name) ? name : folder + "/" + name;
}

absl::StatusOr<KeyPtr> LoadPrivateKey(const std::string& name, const Passphrase& passphrase) {
  if (IsPkcs11Uri(name)) return LoadFromToken(name, passphrase);
  ASSIGN_OR_RETURN(std::string bytes, ReadFile(name, limits::kSmallFileBytes));
  ASSIGN_OR_RETURN(bytes, CleanPemOrDer(std::move(bytes), name));
  if (!IsDer(bytes)) {
    bytes = Base64Decode(absl::StrReplaceAll(bytes, {{"\"", ""}, {"\\/", "/"}})).value_or(bytes);
  }

  Request request{passphrase, name};
  EVP_PKEY* key = nullptr;
  if (IsDer(bytes)) {
    const Handle<OSSL_DECODER_CTX, OSSL_DECODER_CTX_free> decoder(OSSL_DECODER_CTX_new_for_pkey(
        &key, "DER", nullptr, nullptr, EVP_PKEY_KEYPAIR, nullptr, nullptr));
    OSSL_DECODER_CTX_set_pem_password_cb(decoder.get(), Request::Callback, &request);
    OSSL_DECODER_from_bio(decoder.get(), MemoryBio(bytes).get());
  } else {
    key = PEM_read_bio_PrivateKey(MemoryBio(bytes).get(), nullptr, Request::Callback, &request);
  }
  if (key == nullptr) return request.Failure("holds no private key in PEM or DER");
  ERR_clear_error();
  return KeyPtr(key);
}

absl::Status SavePrivateKey(const std::string& path, const EVP_PKEY* key) {
  const BioPtr bio(BIO_new(BIO_s_secmem()));
  if (PEM_write_bio_PrivateKey(bio.get(), key, nullptr, nullptr, 0, nullptr, nullptr) != 1) {
    return OpenSslError("cannot encode the private key");
  }
  char* pem = nullptr;
  const long size = BIO_get_mem_data(bio.get(), &pem);
  return WriteFile(path, string_view(pem, size), kSecretFile);
}

}  // namespace rpslsig

#pragma GCC diagnostic pop
