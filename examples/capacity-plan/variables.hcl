# What the team measures and what it pays for. Most pull requests touch only this file.

variable "peak" {
  default     = "420/s"
  description = "requests in the busiest hour, today"
}

variable "growth" {
  default     = 1
  description = "traffic as a multiple of today's"
}

variable "workers" {
  default     = 32
  description = "application workers"
}

variable "connections" {
  default     = 12
  description = "database connections"
}

variable "target" {
  default     = "200ms"
  description = "the promise: 99% of the application's responses within this"
}
