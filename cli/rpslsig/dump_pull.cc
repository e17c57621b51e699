#include "base/text.h"
#include "base/time.h"
#include "cli/rpslsig/commands.h"
#include "cli/rpslsig/flags.h"
#include "mirror/dump/pull.h"

namespace rpslsig::cli {
namespace {

struct DumpPullArguments {
  cms::TrustFiles trust;
  std::string at;
  std::string max_age;
  std::string https_ca;
  std::string fetch_timeout;
  std::string output;
  std::string url;
};

Result Pull(const DumpPullArguments& arguments) {
  ASSIGN_OR_RETURN(const absl::Time at,
                   arguments.at.empty() ? NowInSeconds() : At("--at", ParseTime(arguments.at)));
  ASSIGN_OR_RETURN(const cms::Trust trust, cms::LoadTrust(arguments.trust, at));
  mirror::PullOptions options{.location = arguments.url, .output = arguments.output};
  options.warn = Warn;
  ASSIGN_OR_RETURN(options.download,
                   FetchOptions::Parse(arguments.https_ca, arguments.fetch_timeout));
  if (!arguments.max_age.empty()) {
    ASSIGN_OR_RETURN(options.max_age, At("--max-age", ParseDuration(arguments.max_age)));
  }
  const absl::StatusOr<mirror::Pulled> pulled = mirror::Pull(trust, options);
  if (absl::IsUnauthenticated(pulled.status())) {
    Note(absl::StrCat("refused, and nothing replaced: ", pulled.status().message()));
    return Outcome::kNotAllGood;
  }
  RETURN_IF_ERROR(pulled.status());
  constexpr string_view kWays[] = {"unchanged", "updated by delta", "fetched whole"};
  Note(absl::StrCat(Printable(pulled->output), ": ", kWays[static_cast<size_t>(pulled->way)], ", ",
                    pulled->bytes, " bytes moved; version ", pulled->index.version, " of ",
                    TimeToString(pulled->index.time), ", signed by ", pulled->signer));
  return Outcome::kAllGood;
}

}  // namespace

void AddDumpPull(Command dump) {
  Command command =
      dump.Subcommand("pull", "Bring a copy of a published dump up to date, and check it",
                      "rpslsig dump pull --ca dump.crt https://irr.example.net/example.db.index");
  auto& a = command.Runs(Pull);
  command
      .Add("--ca", "FILE", a.trust.anchors,
           "The publisher's certificate, or a CA whose every signer you trust; repeatable")
      .Required();
  command.Add("--crl", "FILE", a.trust.crls, "Check for revocation with this; repeatable");
  command.Add("--at", "TIME", a.at, "Judge as of this time, not now");
  command.Add("--max-age", "DURATION", a.max_age, "Refuse a dump published longer ago");
  command.Add("--https-ca", "FILE", a.https_ca, "Trust these for HTTPS, not the system's CAs");
  command.Add("--fetch-timeout", "DURATION", a.fetch_timeout,
              "How long the server may stay silent. Default: 30s");
  command.Add("-o,--output", "FILE", a.output, "The local copy. Default: the dump's name");
  command.Add("URL", "", a.url, "Of the dump's index: https, http, ftp, rsync or a path")
      .Required();
}

}  // namespace rpslsig::cli
