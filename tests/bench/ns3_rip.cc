// The benchmark's peer in virtual time: ns-3 runs its RIP on point-to-point links.
//
// Usage: ns3_rip SECONDS UPDATE_SECONDS FILE
// The file has the number of routers, and then "A B" for each link.
// Prints the wall time of the simulation alone, and each router's metric to each link's network.
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/point-to-point-module.h>

#include <chrono>
#include <fstream>
#include <iostream>
#include <sstream>

using namespace ns3;

static void print_metrics(Ptr<Node> node)
{
    std::stringstream table;
    const char *comma = "";

    node->GetObject<Rip>()->PrintRoutingTable(Create<OutputStreamWrapper>(&table));
    std::cout << '{';
    for (std::string line; std::getline(table, line);) {
        std::string network, gateway, mask, flags;
        int metric;
        if (std::istringstream(line) >> network >> gateway >> mask >> flags >> metric &&
            network.rfind("10.", 0) == 0) {
            std::cout << comma << '"' << (Ipv4Address(network.c_str()).Get() & 0xffffff) / 4
                      << "\":" << metric;
            comma = ",";
        }
    }
    std::cout << '}';
}

int main(int argc, char **argv)
{
    unsigned routers = 0;
    std::ifstream file(argc == 4 ? argv[3] : "");
    if (!(file >> routers))
        return 2;
    Config::SetDefault("ns3::Rip::UnsolicitedRoutingUpdate", TimeValue(Seconds(atof(argv[2]))));
    NodeContainer nodes(routers);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.SetRoutingHelper(RipHelper());
    stack.Install(nodes);

    PointToPointHelper wires;
    wires.SetDeviceAttribute("DataRate", StringValue("10Gbps"));
    wires.SetChannelAttribute("Delay", StringValue("5us"));
    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
    for (unsigned a, b; file >> a >> b; addresses.NewNetwork())
        addresses.Assign(wires.Install(nodes.Get(a), nodes.Get(b)));

    auto began = std::chrono::steady_clock::now();
    Simulator::Stop(Seconds(atof(argv[1])));
    Simulator::Run();
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    std::cout << "{\"seconds\":" << took.count() << ",\"metrics\":[";
    for (unsigned router = 0; router < routers; router++) {
        std::cout << (router ? "," : "");
        print_metrics(nodes.Get(router));
    }
    std::cout << "]}\n";
}
