// Reads "nodes arcs" and then "tail head weight" rows; prints the best cycle's weight and size, and the seconds.
#include <lemon/howard_mmc.h>
#include <lemon/smart_graph.h>

#include <chrono>
#include <cstdio>

int main() {
    int nodes, arcs;
    if (std::scanf("%d %d", &nodes, &arcs) != 2) return 1;
    lemon::SmartDigraph graph;
    lemon::SmartDigraph::ArcMap<int> weight(graph);
    for (int node = 0; node < nodes; ++node) graph.addNode();
    for (int tail, head, value; std::scanf("%d %d %d", &tail, &head, &value) == 3;)
        weight[graph.addArc(graph.nodeFromId(tail), graph.nodeFromId(head))] = value;

    const auto began = std::chrono::steady_clock::now();
    lemon::HowardMmc<lemon::SmartDigraph> howard(graph, weight);
    howard.run();
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    std::printf("%d %d %f\n", howard.cycleCost(), howard.cycleSize(), took.count());
}
