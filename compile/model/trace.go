package model

import "github.com/kendall-queueing/kendall/spec/table"

// ColumnRef picks a column by name or by number from 1. The zero value leaves it to be detected.
type ColumnRef struct {
	Name   string
	Number int
}

// Trace says how to read a file of packets or requests.
type Trace struct {
	Address  string
	File     table.File
	Received table.File // zero if unset
	Options  table.Options

	TimeColumn, SizeColumn, DroppedColumn, IDColumn ColumnRef

	TimeUnit float64 // seconds in one unit; 0 if unset
	SizeUnit float64 // bits in one unit; 0 if unset
	Gaps     bool    // the time column holds gaps
	Limit    int     // most rows to read, or Unlimited
}

// Packets is a trace as read, in time order.
type Packets struct {
	Address string
	Times   []float64 // seconds from the first packet
	Sizes   []float64 // bits; nil if the file has none
	Dropped []bool    // lost by the real device; nil if not known
}

// Fit asks for a Markovian model of a trace.
type Fit struct {
	Address                                 string
	Trace                                   *Packets
	Burstiness                              bool // the objective; otherwise likelihood
	ArrivalStates, SizeStates, SizeClusters int  // 0 if unset
	Seed                                    uint64
}

// LossComparison sets a replayed queue's losses against those of real runs.
type LossComparison struct {
	Address    string
	Queue      *Queue
	Observed   []*Packets
	Confidence float64
}
