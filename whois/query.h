// What a client's line asks for. Pure.
#pragma once

#include <optional>
#include <string>

#include "base/status.h"

namespace rpslsig::whois {

// IRRd waits for a query. RIPE whois speaks first, with a banner, and has no `!` commands.
enum class ServerKind { kIrrd, kRipe };

// IRRd 3 then selects all sources, and later ones change nothing.
inline constexpr string_view kAllSources = "!s-*";

struct Query {
  enum class Kind {
    kNothing,   // An empty line.
    kRefused,   // Not safe to pass on under any policy; `problem` says why.
    kQuit,      // !q
    kPersist,   // !!
    kIdentify,  // !n
    kTimeout,   // !t
    kSetting,   // !s, !e, !f: they last for the connection.
    kInfo,      // !v, !j, !J, !s-lc, !e-lc
    kObjects,   // !m, !o, !r
    kList,      // !g, !6, !a, !i, !r...,o: they give words, where objects stand behind them.
    kUnknown,   // Another `!` command.
    kSearch,    // RIPE-style.
    kTemplate,  // -t or -v and nothing else; the reply only looks like an object.
    kMirror,    // -g
  };

  // `line` is without its LF.
  static Query Parse(string_view line, ServerKind server_kind);

  // Of a `!` command.
  char command() const { return line[1]; }
  string_view argument() const { return string_view(line).substr(2); }

  Kind kind = Kind::kNothing;
  bool bang = false;  // The reply is framed as for a `!` command.
  std::string line;   // To send on. It lacks -k, unless that asks for an endless stream.
  // Why it is refused. Unless the kind is kRefused, only the dropping policies refuse it.
  std::string problem;
  bool unknown_shape = false;  // The problem is that its reply may not be RPSL.

  // Of a RIPE-style query.
  bool persist = false;
  bool endless = false;
  bool historic = false;               // --show-version
  bool about_server = false;           // -q
  std::optional<std::string> in_full;  // With -K: the query without it.
  std::optional<std::string> sources;  // What -s or, if empty, -a leaves selected on IRRd.
};

}  // namespace rpslsig::whois
