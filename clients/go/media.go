package v4l2d

import (
	"context"
	"strings"

	"v4l2d.example/v4l2d/pb"
)

// Pad is one end of a link.
type Pad struct {
	// Entity is its name.
	Entity string
	Index  uint32
}

// Topology gives the graph of a media node.
func (c *Camera) Topology(ctx context.Context) (*pb.GetTopologyResponse, error) {
	return c.RPC.Media.GetTopology(ctx, &pb.GetTopologyRequest{})
}

// SetupLink switches a link of a media node.
func (c *Camera) SetupLink(ctx context.Context, source, sink Pad, enabled bool) error {
	graph, err := c.Topology(ctx)
	if err != nil {
		return err
	}
	link := &pb.LinkDescription{}
	if link.Source, err = source.within(graph); err != nil {
		return err
	}
	if link.Sink, err = sink.within(graph); err != nil {
		return err
	}
	known, err := c.RPC.Media.EnumLinks(ctx, &pb.EnumLinksRequest{Entity: link.Source.Entity})
	if err != nil {
		return err
	}
	// Linux refuses a change to any other flag.
	for _, it := range known.GetLinks() {
		if it.Source.Index == source.Index && it.Sink.Entity == link.Sink.Entity && it.Sink.Index == sink.Index {
			link.Flags = it.Flags &^ linkFlagEnabled
		}
	}
	if enabled {
		link.Flags |= linkFlagEnabled
	}
	_, err = c.RPC.Media.SetupLink(ctx, &pb.SetupLinkRequest{Link: link})
	return err
}

func (p Pad) within(graph *pb.GetTopologyResponse) (*pb.PadDescription, error) {
	var names []string
	for _, entity := range graph.GetEntities() {
		if entity.Name == p.Entity {
			return &pb.PadDescription{Entity: entity.Id, Index: p.Index}, nil
		}
		names = append(names, entity.Name)
	}
	return nil, invalid("there is no entity %q; the graph has %s", p.Entity, strings.Join(names, ", "))
}
