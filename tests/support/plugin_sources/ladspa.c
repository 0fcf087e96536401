/* One LADSPA plugin for each build. LABEL names it, and a macro of that name in capitals picks its behaviour. */
#include <ladspa.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#ifndef INPUTS
#define INPUTS 1
#define OUTPUTS 1
#define AUDIO_NAMES "Input", "Output"
#endif
enum { RING = 65536, CONTROL = INPUTS + OUTPUTS, LATENCY, PORTS };

typedef struct {
    float *ports[PORTS], ring[RING];
    unsigned long rate, frames;
} Plugin;

static void hang(void) { for (;;) sleep(1); }

__attribute__((constructor)) static void on_load(void) {
#if defined CRASH_ON_LOAD
    raise(SIGSEGV);
#elif defined HANG_ON_LOAD
    hang();
#elif defined EXIT_ON_LOAD
    exit(0);
#elif defined CHATTER
    puts("chatter on loading");
    fflush(stdout);
#elif defined WAIT_ON_LOAD /* Make a file, and go on only once someone has removed it. */
    const char *path = getenv("WAIT_ON_LOAD");
    if (!path) return;
    fclose(fopen(path, "w"));
    for (int tries = 0; tries < 1000 && access(path, F_OK) == 0; tries++) usleep(10000);
    if (access(path, F_OK) == 0) fclose(fopen(getenv("GAVE_UP"), "w"));
#endif
}

static LADSPA_Handle instantiate(const LADSPA_Descriptor *descriptor, unsigned long rate) {
#if defined CRASH_ON_START
    raise(SIGSEGV);
#elif defined REFUSE_TO_START
    return NULL;
#endif
    Plugin *self = calloc(1, sizeof *self);
    self->rate = rate;
    return self;
}

static void connect_port(LADSPA_Handle self, unsigned long port, float *data) { ((Plugin *)self)->ports[port] = data; }

static void run(LADSPA_Handle handle, unsigned long frames) {
    Plugin *self = handle;
    float control = *self->ports[CONTROL];
    *self->ports[LATENCY] = 0;
#if defined CHATTER
    printf("chatter with no line end");
    fflush(stdout);
#endif
    for (unsigned long i = 0; i < frames; i++, self->frames++) {
        float sample = self->ports[0][i];
        int is_due = self->frames >= control * self->rate;
#if defined ONLY_DELAY
        *self->ports[LATENCY] = control;
        self->ring[self->frames % RING] = sample;
        sample = self->ring[(self->frames - (unsigned long)control) % RING];
#elif defined CRASH_ON_RUN
        if (is_due) raise(SIGSEGV);
#elif defined HANG_ON_RUN
        if (is_due) hang();
#elif defined NAN_ON_RUN
        if (is_due) sample = NAN;
#endif
        self->ports[INPUTS][i] = sample;
#if defined PROBE /* Output k is k + 1 times input k, and the last output also gets 100 times each spare input. */
        for (int k = 0; k < OUTPUTS; k++) self->ports[INPUTS + k][i] = (k + 1) * self->ports[k % INPUTS][i];
        for (int k = OUTPUTS; k < INPUTS; k++) self->ports[CONTROL - 1][i] += 100 * self->ports[k][i];
#endif
    }
}

const LADSPA_Descriptor *ladspa_descriptor(unsigned long index) {
    static int kinds[PORTS];
    static LADSPA_PortRangeHint hints[PORTS];
    int bounded = LADSPA_HINT_BOUNDED_BELOW | LADSPA_HINT_BOUNDED_ABOVE;
#if defined ONLY_DELAY
    static const char *names[] = {AUDIO_NAMES, "Frames", "latency"};
    hints[CONTROL] = (LADSPA_PortRangeHint){bounded | LADSPA_HINT_INTEGER | LADSPA_HINT_DEFAULT_100, 0, RING - 1};
#else
    static const char *names[] = {AUDIO_NAMES, "After (s)", "unused"};
    hints[CONTROL] = (LADSPA_PortRangeHint){bounded | LADSPA_HINT_DEFAULT_0, 0, 3600};
#endif
    for (int port = 0; port < PORTS; port++)
        kinds[port] = (port < CONTROL ? LADSPA_PORT_AUDIO : LADSPA_PORT_CONTROL) |
                      (port < INPUTS || port == CONTROL ? LADSPA_PORT_INPUT : LADSPA_PORT_OUTPUT);
    static const LADSPA_Descriptor descriptor = {
        .UniqueID = 1, .Label = LABEL, .Name = "Test " LABEL, .Maker = "", .Copyright = "None",
        .PortCount = PORTS, .PortDescriptors = kinds, .PortNames = names, .PortRangeHints = hints,
        .instantiate = instantiate, .connect_port = connect_port, .run = run, .cleanup = free,
    };
    return index ? NULL : &descriptor;
}
