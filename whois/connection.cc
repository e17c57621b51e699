#include "whois/connection.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "base/limits.h"
#include "base/text.h"
#include "rpsl/line.h"

namespace rpslsig::whois {

Selection Selection::After(string_view line) const {
  Selection next = *this;
  const std::string argument = absl::AsciiStrToUpper(line.substr(2));
  if (line[1] == 's') next.sources = argument;
  if (line[1] == 'e') next.excluded = argument;
  if (absl::ascii_tolower(line[1]) == 'f') next.unfiltered.insert(absl::AsciiStrToLower(line));
  return next;
}

bool Selection::CanBecome(const Selection& other) const {
  return (sources.empty() || !other.sources.empty()) &&
         std::ranges::includes(other.unfiltered, unfiltered);
}

std::string Selection::Key() const {
  return absl::StrCat(sources, "\n", excluded, "\n", absl::StrJoin(unfiltered, ""), "\n");
}

absl::Status Connection::ReceiveMore() {
  socket_.AcknowledgeAtOnce();
  RETURN_IF_ERROR(socket_.Receive(absl::Now() + timeout_));
  if (!socket_.ended()) return absl::OkStatus();
  return absl::UnavailableError(socket_.unread().empty()
                                    ? "it closed the connection"
                                    : "it closed the connection after " + Quoted(socket_.unread()));
}

absl::StatusOr<std::string> Connection::ReadBanner() {
  while (!absl::StrContains(socket_.unread(), "\n\n")) {
    if (socket_.unread().size() > limits::kHeldBytes)
      return TooLarge("its banner", limits::kHeldBytes);
    RETURN_IF_ERROR(ReceiveMore());
  }
  const string_view banner = socket_.unread().substr(0, socket_.unread().find("\n\n") + 2);
  // Banners are passed on unjudged, so they may hold nothing but comments.
  for (const string_view line : absl::StrSplit(banner, '\n', absl::SkipEmpty())) {
    if (line[0] != '%' || absl::StartsWith(line, "%ERROR") || absl::StartsWith(line, "%% ") ||
        !FalseLineEnd::Find(absl::StripTrailingAsciiWhitespace(line)).empty() ||
        MayPassForHead(absl::StrCat(line, "\n"))) {
      return Invalid("it greets with ", Quoted(line));
    }
  }
  socket_.Consume(banner.size());
  return std::string(banner);
}

absl::StatusOr<std::string> Connection::Identify() {
  RETURN_IF_ERROR(socket_.Send("!v\n", timeout_));
  RETURN_IF_ERROR(ReceiveMore());
  if (socket_.unread()[0] == '%') return ReadBanner();
  RETURN_IF_ERROR(Head::Parse(socket_.unread()).status());
  return "";
}

absl::Status Connection::Command(string_view line) {
  RETURN_IF_ERROR(Begin(line, Framing::kCounted));
  RETURN_IF_ERROR(ReadBody(limits::kHeldBytes).status());
  if (head_.code() != 'A' && head_.code() != 'C')
    return Invalid("it answers ", Quoted(line), " with ", Quoted(head_.line));
  if (!Recycle()) return Invalid("it says more than was asked by ", Quoted(line));
  selection_ = selection_.After(line);
  return absl::OkStatus();
}

absl::Status Connection::Select(const Selection& selection) {
  if (selection.sources != selection_.sources) RETURN_IF_ERROR(Command("!s" + selection.sources));
  if (selection.excluded != selection_.excluded)
    RETURN_IF_ERROR(Command("!e" + selection.excluded));
  for (const std::string& line : selection.unfiltered) {
    if (!selection_.unfiltered.contains(line)) RETURN_IF_ERROR(Command(line));
  }
  return absl::OkStatus();
}

absl::Status Connection::Begin(string_view line, Framing framing) {
  const bool last = framing == Framing::kClosed || framing == Framing::kStream;
  const bool announce = !last && !std::exchange(persistent_, true);
  RETURN_IF_ERROR(socket_.Send(
      absl::StrCat(announce ? "!!\n" : "", line, last && persistent_ ? "\n!q\n" : "\n"), timeout_));
  extent_ = {};
  head_ = {};
  if (socket_.unread().empty()) RETURN_IF_ERROR(ReceiveMore());
  while (framing == Framing::kCounted) {
    ASSIGN_OR_RETURN(std::optional<Head> head, Head::Parse(socket_.unread()));
    if (head) {
      head_ = *std::move(head);
      socket_.Consume(head_.line.size());
      break;
    }
    RETURN_IF_ERROR(ReceiveMore());
  }
  framer_ = Framer(framing, head_.length);
  return Rescan();
}

absl::Status Connection::Rescan() {
  ASSIGN_OR_RETURN(extent_, framer_.Scan(socket_.unread(), socket_.ended()));
  return absl::OkStatus();
}

void Connection::Consume(size_t size) {
  framer_.Consume(body().substr(0, size));
  socket_.Consume(size);
  extent_.body -= size;
}

absl::Status Connection::Receive(absl::Duration timeout) {
  socket_.AcknowledgeAtOnce();
  RETURN_IF_ERROR(socket_.Receive(absl::Now() + timeout));
  return Rescan();
}

absl::StatusOr<std::string> Connection::ReadBody(size_t limit) {
  std::string text;
  while (true) {
    absl::StrAppend(&text, body());
    Consume(body().size());
    if (text.size() > limit) return absl::AbortedError(TooLarge("the reply", limit).message());
    if (whole()) return text;
    RETURN_IF_ERROR(Receive());
  }
}

bool Connection::Recycle() {
  if (!whole() || !body().empty() || socket_.ended()) return false;
  socket_.Consume(std::exchange(extent_, {}).trailer);
  return socket_.unread().empty();
}

bool Connection::IsStale() const { return socket_.Wait({.read = true}, absl::InfinitePast()).read; }

}  // namespace rpslsig::whois
