#include <filesystem>

#include "base/file.h"
#include "base/limits.h"
#include "base/text.h"
#include "cli/docsig/commands.h"
#include "cli/docsig/documents.h"
#include "cli/docsig/findings.h"
#include "cms/signature.h"

namespace rpslsig::cli {
namespace {

struct VerifyFlags {
  CheckFlags check;
  std::string type;
  std::string signature;
  bool allow_unsigned = false;
  std::vector<std::string> files;
};

// Keeps a copy of a PDF as it is read, so that both kinds of signature are judged on the same
// bytes.
class KeepingInput final : public Input {
 public:
  // `size` is what the source is expected to hold, or 0 if that is not known.
  KeepingInput(Input& source, bool keep, size_t size) : source_(source) {
    if (keep && size <= limits::kPdfBytes) kept_.emplace().reserve(size);
  }

  absl::StatusOr<size_t> Read(char* buffer, size_t size) override {
    ASSIGN_OR_RETURN(const size_t count, source_.Read(buffer, size));
    if (kept_ && kept_->size() + count > limits::kPdfBytes) kept_.reset();
    if (kept_) kept_->append(buffer, count);
    return count;
  }

  // Reads what is left. Null if the whole is over the limit.
  absl::StatusOr<const std::string*> Whole() {
    std::string buffer(size_t{64} << 10U, '\0');
    for (size_t count = 1; count > 0 && kept_;) {
      ASSIGN_OR_RETURN(count, Read(buffer.data(), buffer.size()));
    }
    return kept_ ? &*kept_ : nullptr;
  }

 private:
  Input& source_;
  std::optional<std::string> kept_;
};

size_t SizeOf(const std::string& path) {
  std::error_code unknown;
  const size_t size = std::filesystem::file_size(path, unknown);
  return unknown || path == "-" ? 0 : size;
}

absl::StatusOr<std::optional<cms::Signature>> FindSignature(const std::string& path,
                                                            const VerifyFlags& flags) {
  const bool named = !flags.signature.empty();
  if (!named && path == "-") return std::nullopt;
  const absl::StatusOr<std::string> der =
      cms::ReadSignatureFile(named ? flags.signature : path + kSignatureSuffix);
  if (!named && absl::IsNotFound(der.status())) return std::nullopt;
  RETURN_IF_ERROR(der.status());
  return cms::Signature(*der);
}

absl::Status CheckEmbedded(KeepingInput& document, const cms::Trust& trust, Findings& findings) {
  ASSIGN_OR_RETURN(const std::string* pdf, document.Whole());
  absl::StatusOr<std::vector<cms::pdf::EmbeddedReport>> reports =
      pdf != nullptr
          ? cms::pdf::VerifyEmbedded(*pdf, trust)
          : absl::FailedPreconditionError(TooLarge("the PDF", limits::kPdfBytes).message());
  if (absl::IsFailedPrecondition(reports.status())) {
    const std::string message =
        absl::StrCat("embedded signatures were not looked for: ", reports.status().message());
    if (findings.verdict.state() == cms::State::kUnsigned) {
      findings.verdict = {cms::kUnreadablePdf, message};
    } else {
      findings.warnings.push_back(message);
    }
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(findings.embedded, std::move(reports));
  findings.verdict = cms::pdf::Combine(findings.verdict, findings.embedded);
  return absl::OkStatus();
}

// A file's name is not signed, and `sign --type` may rightly go against it. But so would a signed
// e-mail, which is plain data, passed off as a draft.
void WarnOfSuffix(Findings& findings) {
  const std::optional<cms::ContentType> type = findings.detached.type;
  const std::optional<cms::ContentType> suffix = cms::ContentTypeBySuffix(findings.file);
  if (!type || !suffix || type == suffix) return;
  if (type == cms::ContentType::kAscii && suffix == cms::ContentType::kUtf8) return;
  findings.warnings.push_back(
      absl::StrCat("it was signed as ", cms::NameOf(*type), ", which is not what its suffix says"));
}

absl::StatusOr<Findings> Examine(const std::string& path, const VerifyFlags& flags,
                                 const cms::Trust& trust) {
  ASSIGN_OR_RETURN(const std::unique_ptr<Input> input, OpenInput(path));
  ASSIGN_OR_RETURN(std::optional<cms::Signature> signature, FindSignature(path, flags));
  const bool pdf =
      IsPdf(path, flags.type) || (signature && signature->content_type() == cms::ContentType::kPdf);
  KeepingInput document(*input, pdf, pdf ? SizeOf(path) : 0);
  Findings findings{.file = path};
  if (signature) {
    ASSIGN_OR_RETURN(findings.detached,
                     signature->Verify(document, trust, cms::ContentTypeNamed(flags.type)));
    findings.verdict = findings.detached.verdict;
    if (flags.type.empty()) WarnOfSuffix(findings);
  } else if (path != "-") {
    findings.verdict.message = absl::StrCat("there is no ", Printable(path), kSignatureSuffix);
  }
  if (pdf) RETURN_IF_ERROR(CheckEmbedded(document, trust, findings));
  return findings;
}

Result Verify(const VerifyFlags& flags) {
  ASSIGN_OR_RETURN(const std::vector<std::string> paths, FindDocuments(flags.files, true));
  if (!flags.signature.empty() && paths.size() != 1) {
    return Invalid("--signature is for exactly one document");
  }
  for (const std::string& path : paths) {
    if (path == "-" &&
        (flags.signature == "-" || (flags.signature.empty() && flags.type != "pdf"))) {
      return Invalid("a document on standard input needs --signature FILE, or --type pdf");
    }
  }
  ASSIGN_OR_RETURN(const cms::Trust trust, flags.check.Load());
  return ForEachDocument(paths, [&](const std::string& path) -> absl::StatusOr<Done> {
    ASSIGN_OR_RETURN(const Findings findings, Examine(path, flags, trust));
    const bool excused = flags.allow_unsigned && findings.verdict.state() == cms::State::kUnsigned;
    return Done{flags.check.format == "text" ? Summary(findings) : JsonLine(findings),
                findings.verdict.valid() || excused};
  });
}

}  // namespace

void AddVerify(Command program) {
  Command command = program.Subcommand("verify", "Check FILE.p7s, and the signatures inside a PDF",
                                       "docsig verify --ca ca.pem rfc9112.txt rfc9112.pdf");
  auto& flags = command.Runs(Verify);
  flags.check.AddTo(command).Required();
  AddTypeOption(command, flags.type, "The type that must have been signed");
  command.Add("--signature", "FILE", flags.signature, "The signature of one document");
  command.Flag("--allow-unsigned", flags.allow_unsigned, "An unsigned document is no failure");
  command.Add("files", "FILE", flags.files, "Documents or folders; standard input by default");
}

}  // namespace rpslsig::cli
