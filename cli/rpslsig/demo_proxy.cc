#include "cli/rpslsig/demo_proxy.h"

#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "cli/command.h"
#include "proxy/server/server.h"

namespace rpslsig::cli {
namespace {

constexpr absl::Duration kPatience = absl::Seconds(30);

// A registry that knows just the two queries that `!g` through the proxy needs.
class Registry {
 public:
  Registry(whois::Listener listener, std::string dump)
      : listener_(std::move(listener)), dump_(std::move(dump)), thread_([this] { Listen(); }) {}
  ~Registry() { listener_.Stop(); }

  const whois::Endpoint& endpoint() const { return listener_.endpoint(); }

 private:
  void Listen() {
    while (true) {
      absl::StatusOr<whois::Listener::Accepted> accepted = listener_.Accept(absl::InfiniteFuture());
      if (absl::IsCancelled(accepted.status())) return;
      if (accepted.ok())
        threads_.Start(8,
                       [this, socket = std::move(accepted->socket)]() mutable { Serve(socket); });
    }
  }

  void Serve(whois::Socket& socket) const {
    while (socket.Receive(absl::Now() + kPatience).ok() && !socket.ended()) {
      for (size_t end = 0; (end = socket.unread().find('\n')) != string_view::npos;
           socket.Consume(end + 1)) {
        if (!socket.Send(Reply(socket.unread().substr(0, end)), kPatience).ok()) return;
      }
    }
  }

  std::string Reply(string_view query) const {
    if (query == "!!") return "";
    const bool wants_objects = absl::ConsumePrefix(&query, "-T route -i origin ");
    if (!wants_objects && !absl::ConsumePrefix(&query, "!g")) return "F Unrecognised command\n";
    std::string found;
    for (const string_view text : absl::StrSplit(dump_, "\n\n")) {
      const Object object(text);
      if (object.object_class() != ObjectClass::kRoute || object.Find("origin")->Value() != query)
        continue;
      found += wants_objects ? absl::StrCat(text, "\n\n") : object.attributes()[0].Value() + " ";
    }
    if (wants_objects) return found.empty() ? "% No entries found\n\n\n" : found + "\n";
    if (!found.empty()) found.back() = '\n';
    return whois::Counted(found);
  }

  const whois::Listener listener_;
  const std::string dump_;
  proxy::ConnectionThreads threads_;
  std::jthread thread_;
};

absl::Status Ask(const whois::Endpoint& server, string_view query, string_view expected) {
  RETURN_IF_ERROR(
      Print(absl::StrCat("$ whois -h ", server.host, " -p ", server.port, " '", query, "'\n")));
  ASSIGN_OR_RETURN(whois::Socket socket, whois::Socket::Connect(server, absl::Now() + kPatience));
  whois::Connection connection(std::move(socket), kPatience);
  RETURN_IF_ERROR(connection.Begin(query, whois::Framing::kCounted));
  ASSIGN_OR_RETURN(const std::string body, connection.ReadBody(limits::kHeldBytes));
  RETURN_IF_ERROR(Print(body.empty() ? connection.head().line : whois::Counted(body)));
  return body == expected ? absl::OkStatus() : Invalid("that is not the answer that was expected");
}

}  // namespace

absl::Status DemoProxy() {
  const whois::Endpoint any_port{"127.0.0.1", 0};
  ASSIGN_OR_RETURN(std::string dump, ReadFile("forged.rpsl", limits::kSmallFileBytes));
  ASSIGN_OR_RETURN(whois::Listener listener, whois::Listener::Open(any_port));
  const Registry registry(std::move(listener), std::move(dump));
  RETURN_IF_ERROR(Ask(registry.endpoint(), "!gAS64511", "198.51.100.0/24\n"));

  proxy::Settings settings;
  settings.listen.whois = {any_port};
  settings.upstream.servers = {registry.endpoint()};
  settings.shared.trust = {.tal = {"anchor/ca.tal"}, .repo = {"anchor/repo"}, .offline = true};
  settings.shared.policies.fallback = Policy::kRequireValid;
  ASSIGN_OR_RETURN(const std::unique_ptr<proxy::Server> server, proxy::Server::Start(settings));
  const whois::Endpoint address = server->addresses().whois[0];
  RETURN_IF_ERROR(Print(absl::StrCat(
      "\n# Through the proxy the forged route is gone (D means none), and the signed one stays.\n"
      "$ rpslsig proxy --listen ",
      address.ToString(), " --upstream ", registry.endpoint().ToString(),
      " --tal anchor/ca.tal --repo anchor/repo --offline --policy require-valid &\n")));
  RETURN_IF_ERROR(Ask(address, "!gAS64511", ""));
  return Ask(address, "!gAS64496", "192.0.2.0/24\n");
}

}  // namespace rpslsig::cli
