#include "base/http_request.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "absl/strings/escaping.h"
#include "base/curl.h"
#include "base/file.h"

namespace rpslsig {
namespace {

// The keys of the certificates in `pem` that name no host, as CURLOPT_PINNEDPUBLICKEY takes them.
std::string PinsOfNameless(string_view pem) {
  const BioPtr bio = MemoryBio(pem);
  std::string pins;
  while (const X509Ptr certificate{PEM_read_bio_X509(bio.get(), nullptr, nullptr, nullptr)}) {
    if (X509_get_ext_by_NID(certificate.get(), NID_subject_alt_name, -1) >= 0) continue;
    const std::string key = ToDer(X509_get_X509_PUBKEY(certificate.get()), i2d_X509_PUBKEY);
    absl::StrAppend(&pins, pins.empty() ? "" : ";", "sha256//", absl::Base64Escape(Sha256(key)));
  }
  ERR_clear_error();
  return pins;
}

// With `pins`, the server must have one of those keys, and may have any name.
absl::StatusOr<HttpAnswer> Perform(const HttpCall& call, const std::string& pins, CURLcode& code) {
  // Without this, libcurl waits for `100 Continue` before a long body, which not all servers send.
  const CurlList list(curl_slist_append(nullptr, "Expect:"));
  for (const std::string& header : call.headers) {
    if (header.find_first_of(std::string("\r\n\0", 3)) != std::string::npos) {
      return Invalid("an HTTP header may hold neither a line end nor a NUL");
    }
    if (!list || curl_slist_append(list.get(), header.c_str()) == nullptr) {
      return absl::InternalError("libcurl is out of memory");
    }
  }
  std::string reply;
  Curl curl;
  curl.Prepare(call.url, "http,https", call.https_ca, [&](string_view piece) {
    return reply.append(piece.data(), piece.size()).size() <= call.reply_bytes;
  });
  curl.Set(CURLOPT_TIMEOUT, long{call.seconds});
  curl.Set(CURLOPT_HTTPHEADER, list.get());
  if (call.direct) curl.Set(CURLOPT_PROXY, "");
  if (!pins.empty()) {
    curl.Set(CURLOPT_PINNEDPUBLICKEY, pins.c_str());
    curl.Set(CURLOPT_SSL_VERIFYHOST, 0L);
  }
  if (call.method != "GET") {
    curl.Set(CURLOPT_CUSTOMREQUEST, call.method.c_str());
    // With a null pointer, libcurl would read the body from standard input.
    curl.Set(CURLOPT_POSTFIELDS, call.body.empty() ? "" : call.body.data());
    curl.Set(CURLOPT_POSTFIELDSIZE, static_cast<long>(call.body.size()));
  }
  RETURN_IF_ERROR(curl.status());
  code = curl_easy_perform(curl.get());
  if (reply.size() > call.reply_bytes) return TooLarge("the reply", call.reply_bytes);
  if (code != CURLE_OK) return absl::UnavailableError(curl.Failure(code));
  return HttpAnswer{static_cast<int>(curl.ResponseCode()), std::move(reply)};
}

}  // namespace

absl::StatusOr<HttpAnswer> HttpCall::Send() const {
  CURLcode code = CURLE_OK;
  absl::StatusOr<HttpAnswer> answer = Perform(*this, "", code);
  if (code != CURLE_PEER_FAILED_VERIFICATION || https_ca.empty()) return answer;
  // Nothing has been sent. The certificate that Krill makes for itself names no host.
  const std::string pins = PinsOfNameless(https_ca);
  if (pins.empty()) return answer;
  absl::StatusOr<HttpAnswer> pinned = Perform(*this, pins, code);
  return code == CURLE_SSL_PINNEDPUBKEYNOTMATCH ? std::move(answer) : std::move(pinned);
}

}  // namespace rpslsig
