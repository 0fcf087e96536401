/* An LV2 gain that is read from a text file, and its X11 editor. A click in the editor chooses the file CHOICE.
   The editor's window has no title until the plugin has reported its file, and is then called "File: PATH". */
#include <limits.h>
#include <lv2/atom/forge.h>
#include <lv2/core/lv2_util.h>
#include <lv2/patch/patch.h>
#include <lv2/ui/ui.h>
#include <stdio.h>
#include <stdlib.h>
#include <X11/Xlib.h> /* Last, since its macro Bool would spoil forge.h. */

#define URI "urn:partita:test:file-gain"

enum { IN, OUT, EVENTS_IN, EVENTS_OUT, PORTS };

static LV2_URID_Map *map;
static LV2_URID urid(const char *uri) { return map->map(map->handle, uri); }

static void forge_set(LV2_Atom_Forge *forge, const char *path) {
    LV2_Atom_Forge_Frame object;
    lv2_atom_forge_object(forge, &object, 0, urid(LV2_PATCH__Set));
    lv2_atom_forge_key(forge, urid(LV2_PATCH__property));
    lv2_atom_forge_urid(forge, urid(URI "#file"));
    lv2_atom_forge_key(forge, urid(LV2_PATCH__value));
    lv2_atom_forge_path(forge, path, strlen(path));
    lv2_atom_forge_pop(forge, &object);
}

static const char *path_set_by(const LV2_Atom_Object *message) {
    const LV2_Atom *value = NULL;
    if (message->body.otype == urid(LV2_PATCH__Set)) lv2_atom_object_get(message, urid(LV2_PATCH__value), &value, 0);
    return value && value->type == urid(LV2_ATOM__Path) ? LV2_ATOM_BODY_CONST(value) : NULL;
}

typedef struct {
    void *ports[PORTS];
    LV2_Atom_Forge forge;
    char path[PATH_MAX];
    float gain;
} Plugin;

static LV2_Handle instantiate(const LV2_Descriptor *d, double rate, const char *bundle, const LV2_Feature *const *all) {
    Plugin *self = calloc(1, sizeof *self);
    lv2_atom_forge_init(&self->forge, map = lv2_features_data(all, LV2_URID__map));
    self->gain = 1;
    return self;
}
static void connect_port(LV2_Handle self, uint32_t port, void *data) { ((Plugin *)self)->ports[port] = data; }

static void load(Plugin *self, const char *path) {
    FILE *file = fopen(strcpy(self->path, path), "r");
    if (!file || fscanf(file, "%f", &self->gain) != 1) self->gain = 1;
    if (file) fclose(file);
}

static void run(LV2_Handle handle, uint32_t frames) {
    Plugin *self = handle;
    float *in = self->ports[IN], *out = self->ports[OUT];
    LV2_Atom *reports = self->ports[EVENTS_OUT];
    LV2_Atom_Forge_Frame sequence;
    lv2_atom_forge_set_buffer(&self->forge, (uint8_t *)reports, reports->size);
    lv2_atom_forge_sequence_head(&self->forge, &sequence, 0);
    LV2_ATOM_SEQUENCE_FOREACH((LV2_Atom_Sequence *)self->ports[EVENTS_IN], event) {
        const LV2_Atom_Object *message = (const LV2_Atom_Object *)&event->body;
        const char *path = path_set_by(message);
        if (path) load(self, path);
        if (path || message->body.otype == urid(LV2_PATCH__Get)) {
            lv2_atom_forge_frame_time(&self->forge, 0);
            forge_set(&self->forge, self->path);
        }
    }
    lv2_atom_forge_pop(&self->forge, &sequence);
    for (uint32_t i = 0; i < frames; i++) out[i] = in[i] * self->gain;
}

const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {URI, instantiate, connect_port, NULL, run, NULL, free, NULL};
    return index ? NULL : &descriptor;
}

typedef struct {
    Display *display;
    Window window;
    LV2UI_Write_Function write;
    LV2UI_Controller controller;
} Editor;

static LV2UI_Handle open_editor(const LV2UI_Descriptor *d, const char *plugin, const char *bundle,
                                LV2UI_Write_Function write, LV2UI_Controller controller, LV2UI_Widget *widget,
                                const LV2_Feature *const *all) {
    Editor *self = malloc(sizeof *self);
    Display *display = XOpenDisplay(NULL);
    Window parent = (Window)lv2_features_data(all, LV2_UI__parent);
    *self = (Editor){display, XCreateSimpleWindow(display, parent, 0, 0, 200, 100, 0, 0, 0), write, controller};
    map = lv2_features_data(all, LV2_URID__map);
    XSelectInput(display, self->window, ButtonPressMask | ButtonReleaseMask);
    XMapWindow(display, self->window);
    XSync(display, False);
    *widget = (LV2UI_Widget)self->window;
    return self;
}
static void close_editor(LV2UI_Handle self) { XCloseDisplay(((Editor *)self)->display); free(self); }

static void port_event(LV2UI_Handle handle, uint32_t port, uint32_t size, uint32_t protocol, const void *data) {
    Editor *self = handle;
    char title[PATH_MAX + 8];
    const char *path = port == EVENTS_OUT ? path_set_by(data) : NULL;
    if (path) XStoreName(self->display, self->window, strcat(strcpy(title, "File: "), path));
}

static int idle(LV2UI_Handle handle) {
    Editor *self = handle;
    for (XEvent event; XPending(self->display);) {
        XNextEvent(self->display, &event);
        if (event.type != ButtonRelease) continue;
        LV2_Atom message[PATH_MAX];
        LV2_Atom_Forge forge;
        lv2_atom_forge_init(&forge, map);
        lv2_atom_forge_set_buffer(&forge, (uint8_t *)message, sizeof message);
        forge_set(&forge, CHOICE);
        self->write(self->controller, EVENTS_IN, lv2_atom_total_size(message), urid(LV2_ATOM__eventTransfer), message);
    }
    return 0;
}
static const void *extension_data(const char *uri) {
    static const LV2UI_Idle_Interface interface = {idle};
    return strcmp(uri, LV2_UI__idleInterface) ? NULL : &interface;
}

const LV2UI_Descriptor *lv2ui_descriptor(uint32_t index) {
    static const LV2UI_Descriptor descriptor = {URI "#editor", open_editor, close_editor, port_event, extension_data};
    return index ? NULL : &descriptor;
}
