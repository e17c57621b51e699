#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <filesystem>

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "base/time.h"
#include "cli/docsig/commands.h"
#include "cli/docsig/documents.h"
#include "cli/docsig/signer_flags.h"
#include "cms/pdf/embed.h"

namespace rpslsig::cli {
namespace {

struct SignFlags {
  SignerFlags signer;
  std::string type;
  bool embed = false;
  std::string output;
  std::vector<std::string> files;
};

// A signature can be made again, and waiting for the disk would take longer than making it.
constexpr WriteOptions kSignatureFile = {.sync = false};

std::string OutputFor(const std::string& path, const SignFlags& flags) {
  return !flags.output.empty() ? flags.output : path == "-" ? path : path + kSignatureSuffix;
}

// Keeps two runs from each adding a signature to the same old file, which would lose one.
absl::StatusOr<Descriptor> LockDocument(const std::string& path) {
  ASSIGN_OR_RETURN(Descriptor fd, OpenFile(path, O_RDONLY | O_NONBLOCK));
  const bool busy = flock(fd.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  struct stat locked{};
  struct stat named{};
  if (fstat(fd.get(), &locked) != 0 || stat(path.c_str(), &named) != 0) {
    return ErrnoError(Printable(path));
  }
  if (!S_ISREG(locked.st_mode))
    return absl::FailedPreconditionError("--embed needs a regular file");
  if (busy || locked.st_ino != named.st_ino) {
    return absl::FailedPreconditionError("the file is locked by another program");
  }
  return fd;
}

// All that is likely to fail is done before the PDF is replaced.
absl::Status SaveBoth(const std::string& path, string_view pdf, const std::string& output,
                      string_view signature) {
  ASSIGN_OR_RETURN(AtomicFile document, AtomicFile::Create(path));
  RETURN_IF_ERROR(document.Write(pdf));
  if (output == "-") {
    RETURN_IF_ERROR(Print(signature));
    return document.Commit();
  }
  ASSIGN_OR_RETURN(AtomicFile detached, AtomicFile::Create(output));
  RETURN_IF_ERROR(detached.Write(signature));
  RETURN_IF_ERROR(document.Commit());
  absl::Status saved = detached.Commit();
  if (saved.ok()) return saved;
  return Invalid(saved.message(), "; the PDF has its signature, so sign it again without --embed");
}

absl::StatusOr<Done> SignWithEmbedding(const std::string& path, const std::string& output,
                                       const cms::Signer& signer) {
  ASSIGN_OR_RETURN(const Descriptor lock, LockDocument(path));
  absl::StatusOr<std::string> old = ReadFile(path, limits::kPdfBytes);
  if (absl::IsResourceExhausted(old.status())) {
    return absl::FailedPreconditionError(old.status().message());
  }
  RETURN_IF_ERROR(old.status());
  const absl::Time now = NowInSeconds();
  ASSIGN_OR_RETURN(const std::string pdf, cms::pdf::Embed(*std::move(old), signer, now));
  cms::Hasher hasher(signer.digest_algorithms());
  hasher.Update(pdf);
  ASSIGN_OR_RETURN(const cms::Digests digests, hasher.Finish());
  ASSIGN_OR_RETURN(const std::string signature,
                   signer.Sign({cms::ContentType::kPdf, digests}, now));
  RETURN_IF_ERROR(SaveBoth(path, pdf, output, signature));
  return Done{};
}

absl::StatusOr<Done> SignOne(const std::string& path, const SignFlags& flags,
                             const cms::Signer& signer) {
  const std::string output = OutputFor(path, flags);
  if (flags.embed && IsPdf(path, flags.type)) return SignWithEmbedding(path, output, signer);
  cms::Content content;
  RETURN_IF_ERROR(ReadDocument(path, flags.type, [&](Input& input, cms::Format format) {
    absl::StatusOr<cms::Content> read = cms::ReadContent(input, format, signer.digest_algorithms());
    if (read.ok()) content = *read;
    return read.status();
  }));
  ASSIGN_OR_RETURN(std::string signature, signer.Sign(content, NowInSeconds()));
  if (output == "-") return Done{std::move(signature)};
  RETURN_IF_ERROR(WriteFile(output, signature, kSignatureFile));
  return Done{};
}

absl::Status CheckEmbedding(const std::vector<std::string>& paths, const SignFlags& flags) {
  std::map<std::string, std::string> names;
  for (const std::string& path : paths) {
    if (path == "-") return Invalid("--embed replaces a file, so it cannot take standard input");
    if (!IsPdf(path, flags.type)) continue;
    std::error_code missing;
    const auto [first, fresh] = names.emplace(std::filesystem::canonical(path, missing), path);
    // Signing it under the second name would void the detached signature of the first.
    if (!fresh && !missing) {
      return Invalid(Printable(first->second), " and ", Printable(path),
                     " are one file; give --embed only one of them");
    }
  }
  if (names.empty()) return Invalid("--embed is for PDF, and none of the documents is one");
  return absl::OkStatus();
}

Result Sign(const SignFlags& flags) {
  ASSIGN_OR_RETURN(const std::vector<std::string> paths, FindDocuments(flags.files, false));
  if (!flags.output.empty()) {
    if (paths.size() != 1) return Invalid("--output is for exactly one document");
    std::error_code missing;
    if (std::filesystem::equivalent(paths[0], flags.output, missing)) {
      return Invalid("--output would replace the document with its signature");
    }
  }
  if (flags.embed) RETURN_IF_ERROR(CheckEmbedding(paths, flags));
  ASSIGN_OR_RETURN(const cms::Signer signer, flags.signer.Load());
  return ForEachDocument(paths,
                         [&](const std::string& path) { return SignOne(path, flags, signer); });
}

}  // namespace

void AddSign(Command program) {
  Command command = program.Subcommand(
      "sign", "Write FILE.p7s for each document",
      "docsig sign --key key.pem --cert cert.pem --embed rfc9112.txt rfc9112.pdf");
  auto& flags = command.Runs(Sign);
  flags.signer.AddTo(command);
  AddTypeOption(command, flags.type, "The documents' type, instead of that of each suffix");
  command.Flag("--embed", flags.embed, "Also put a signature inside each PDF");
  command.Add("-o,--output", "FILE", flags.output, "Where the signature of one document goes");
  command.Add("files", "FILE", flags.files, "Documents or folders; standard input by default");
}

}  // namespace rpslsig::cli
